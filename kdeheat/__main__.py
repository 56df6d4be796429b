from kdeheat.cli import main

main()
