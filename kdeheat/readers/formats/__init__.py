"""From bytes to tables: a file for each format."""
