"""What an analyst would write with pandas, pyproj and KDEpy: kdepy_script.py CSV TIF CRS RADIUS RES."""

import sys

import numpy as np
import pandas as pd
import pyproj
import rasterio
from KDEpy import FFTKDE

source, target, crs = sys.argv[1:4]
radius, res = map(float, sys.argv[4:])

table = pd.read_csv(source)
x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(table.lon.values, table.lat.values)
columns, rows = (
    np.arange(np.floor((axis.min() - radius) / res), np.ceil((axis.max() + radius) / res)) * res + res / 2
    for axis in (x, y)
)
nodes = np.stack(np.meshgrid(columns, rows, indexing="ij"), axis=-1).reshape(-1, 2)
fitted = FFTKDE("biweight", bw=radius / 7**0.5).fit(np.column_stack([x, y]), table.weight.values)
values = fitted.evaluate(nodes).reshape(len(columns), len(rows)).T[::-1] * table.weight.sum() * 1e6

transform = rasterio.Affine(res, 0, columns[0] - res / 2, 0, -res, rows[-1] + res / 2)
layout = {"width": len(columns), "height": len(rows), "count": 1, "dtype": "float32"}
with rasterio.open(
    target, "w", crs=crs, transform=transform, tiled=True, compress="deflate", **layout
) as tif:
    tif.write(values.astype("float32"), 1)
