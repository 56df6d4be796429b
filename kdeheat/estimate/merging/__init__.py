"""Fewer kernels for many points, within a proven error: what `--tolerance` does."""
