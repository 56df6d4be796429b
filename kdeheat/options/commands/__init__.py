"""The options of each command, which its function takes as keywords."""
