"""Kernels whose distance is the shortest path around barriers."""
