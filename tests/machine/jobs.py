"""A job large enough for compiled loops. It prints its total, and whether it needed numba."""

JOB = """
import sys, numpy as np, kdeheat
x, y = np.random.default_rng(0).uniform(0, 3000, (2, 50_000)) + 500_000
raster = kdeheat.density(kdeheat.Points(x, y, crs=32633), bandwidth=300, res=20, values="count")
print(round(raster.values.sum()), "numba" in sys.modules, kdeheat.__file__)
"""
