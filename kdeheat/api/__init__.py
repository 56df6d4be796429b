"""The public functions, one to a file, and their results."""
