"""Which column of a table holds what, and which rows are wanted."""
