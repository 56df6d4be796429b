"""A file for each command: one call of the library, and its summary in words."""
