"""The plain sum, written from the formulas and sharing no code with the package."""

import numpy as np
import pyproj

import kdeheat

GEOD = pyproj.Geod(ellps="WGS84")
UTM = "EPSG:32633"
EAST, NORTH = 500_000.0, 5_000_000.0

SHAPES = {
    "quartic": lambda u: 3 / np.pi * (1 - u**2) ** 2 * (u < 1),
    "epanechnikov": lambda u: 2 / np.pi * (1 - u**2) * (u < 1),
    "triweight": lambda u: 4 / np.pi * np.maximum(1 - u**2, 0) ** 3,
    "uniform": lambda u: 1 / np.pi * (u < 1),
    "triangular": lambda u: 3 / np.pi * (1 - u) * (u < 1),
    "gaussian": lambda u: np.exp(-(u**2) / 2) / (2 * np.pi) * (u < 6),
}
SD = {
    "quartic": 8**-0.5,
    "epanechnikov": 6**-0.5,
    "triweight": 10**-0.5,
    "uniform": 0.5,
    "triangular": 0.15**0.5,
    "gaussian": 1.0,
}


def plain_sum(at_x, at_y, x, y, weights, bandwidths, kernel="quartic", on_globe=False):
    """Weight per km² at the places (at_x, at_y): metres, or degrees if `on_globe`."""
    at_x, at_y = np.broadcast_arrays(at_x, at_y)
    total = np.zeros(at_x.shape)
    for xi, yi, weight, h in zip(*np.broadcast_arrays(x, y, weights, bandwidths), strict=True):
        if on_globe:
            distance = GEOD.inv(at_x, at_y, np.full(at_x.shape, xi), np.full(at_x.shape, yi))[2]
        else:
            distance = np.hypot(at_x - xi, at_y - yi)
        total += weight * SHAPES[kernel](distance / h) * 1e6 / h**2
    return total


def centres(raster):
    height, width = raster.values.shape[-2:]
    t = raster.transform
    return np.meshgrid(t.c + t.a * (np.arange(width) + 0.5), t.f + t.e * (np.arange(height) + 0.5))


def lonlat(x, y, crs):
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)


def projected(lon, lat, crs):
    return pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)


def error(values, expected):
    """The largest difference, as a share of the peak."""
    return np.nanmax(np.abs(values - expected)) / np.nanmax(expected)


def local_points(x, y, weights=None, **more):
    """From metres east and north of a place in a UTM zone."""
    return kdeheat.Points(np.add(x, EAST), np.add(y, NORTH), weights, UTM, **more)


def town(n=300, seed=0, **more):
    """Weighted points in three clusters, a few kilometres across."""
    rng = np.random.default_rng(seed)
    x, y = (rng.choice([[0, 0], [1500, 400], [300, 1800]], n) + rng.normal(0, 350, (n, 2))).T
    return local_points(x, y, rng.integers(1, 6, n), **more)
