"""Sharing the points out between bands: one for each category, or one for each period of time."""
