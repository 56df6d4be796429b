"""The quickest approximate script that we know: fft_script.py CSV TIF CRS RADIUS RES.

Arrow reads the points, each is shared among the four nearest cell centres, and an FFT does the smoothing.
"""

import sys

import numpy as np
import pyarrow.csv
import pyproj
import rasterio
from scipy import fft

source, target, crs = sys.argv[1:4]
radius, res = map(float, sys.argv[4:])

table = pyarrow.csv.read_csv(source)
lon, lat, weights = (table[name].to_numpy() for name in ("lon", "lat", "weight"))
x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)

west = np.floor((x.min() - radius) / res) * res
north = np.ceil((y.max() + radius) / res) * res
width = int(np.ceil((x.max() + radius - west) / res))
height = int(np.ceil((north - y.min() + radius) / res))

column, across = np.divmod((x - west) / res - 0.5, 1)
row, down = np.divmod((north - y) / res - 0.5, 1)
first = (row * width + column).astype(np.intp)
binned = np.zeros(width * height)
for row_step, row_share in ((0, 1 - down), (width, down)):
    for column_step, column_share in ((0, 1 - across), (1, across)):
        binned += np.bincount(first + row_step + column_step, weights * row_share * column_share, len(binned))

reach = int(radius / res)
offsets = np.arange(-reach, reach + 1) * res / radius
kernel = (1 - offsets[:, None] ** 2 - offsets**2).clip(0) ** 2 * 3e6 / (np.pi * radius**2)
shape = [fft.next_fast_len(side + reach, real=True) for side in (height, width)]
with fft.set_workers(-1):
    spectrum = fft.rfft2(binned.reshape(height, width), shape) * fft.rfft2(kernel, shape)
    values = fft.irfft2(spectrum, shape)[reach : reach + height, reach : reach + width]

transform = rasterio.Affine(res, 0, west, 0, -res, north)
layout = {"width": width, "height": height, "count": 1, "dtype": "float32"}
with rasterio.open(
    target, "w", crs=crs, transform=transform, tiled=True, compress="deflate", **layout
) as tif:
    tif.write(values.astype("float32"), 1)
