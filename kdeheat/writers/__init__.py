"""Rasters, pictures, vectors and tables, written to files."""
