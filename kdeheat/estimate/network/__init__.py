"""Density along streets: the graph, its pieces, and kernels that follow it. All in metres on a flat map."""
