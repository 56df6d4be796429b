"""Answers drawn from a surface or from one attribute: hotspots, contours and profiles."""
