"""Turning the hot loops into machine code, with numba."""
