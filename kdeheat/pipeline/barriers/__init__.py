"""Barriers as the user gave them: the options, and the lines and polygons."""
