"""Density along one axis."""
