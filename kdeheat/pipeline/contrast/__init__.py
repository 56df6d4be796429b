"""Surfaces that compare: ratios of two densities with their tests, and local means."""
