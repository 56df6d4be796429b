"""The web page: one file that shows a Scene on a street map. Its script and style are in assets/."""
