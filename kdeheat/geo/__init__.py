"""Coordinate systems, lengths and areas."""
