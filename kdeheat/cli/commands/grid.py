"""kdeheat grid: points to a density raster."""

from typing import Any

from kdeheat.cli.command import command
from kdeheat.cli.console import Console
from kdeheat.options.commands.grid import GRID


@command(
    GRID,
    "kdeheat grid pois.csv --out density.tif",
    "kdeheat grid pois.csv --weight visits --bandwidth 500m --res 20 --out density.tif",
    "kdeheat grid pois.geojson --boundary city.gpkg --by brand --figure map.pdf --out brands.tif",
    "kdeheat grid crimes.csv --time date --every month --out months.tif",
    "kdeheat grid roads.gpkg --lines --bandwidth 1km --out roads.tif",
)
def grid(console: Console, **given: Any) -> None:
    """Turn points into a density GeoTIFF, a PNG and a QGIS style.

    INPUT is a CSV, GeoJSON, Parquet or other file of points, or - for stdin. Several are one set of points.
    """
    from kdeheat import density
    from kdeheat.cli.describe import raster_lines

    summary = density(progress=console.progress, **given).summary()
    console.finish(summary, raster_lines(summary))
