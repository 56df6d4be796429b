"""Barriers, from their file to the walls that an estimate goes around."""
