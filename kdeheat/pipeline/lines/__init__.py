"""The density of lines, through the same steps as that of points."""
