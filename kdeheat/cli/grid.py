"""kdeheat grid: points to a density raster."""

from typing import Any

from kdeheat.cli import options
from kdeheat.cli.command import command, offering, option
from kdeheat.cli.console import Console


@command(
    "kdeheat grid pois.csv --out density.tif",
    "kdeheat grid pois.csv --weight visits --bandwidth 500m --res 20 --out density.tif",
    "kdeheat grid pois.geojson --boundary city.gpkg --by brand --figure map.pdf --out brands.tif",
    "kdeheat grid crimes.csv --time date --every month --out months.tif",
    "kdeheat grid roads.gpkg --lines --bandwidth 1km --out roads.tif",
    most_used=("out", "bandwidth", "weight", "where", "classify", "figure", "html"),
)
@options.inputs
@options.reading
@options.input_option("--lines", is_flag=True, help="The density of lines, such as roads, in km per km².")
@options.smoothing
@options.estimate_option(
    "--tolerance",
    type=float,
    metavar="SHARE",
    help="For speed, let cells be out by up to this share of the peak, such as 1e-5. [default: exact]",
)
@options.units
@options.grid
@options.by
@options.top
@option(
    "Bands",
    "--time",
    metavar="COL[,COL...]",
    help="Each point's date or time, in one column or in several, such as date,time or year,month.",
)
@option(
    "Bands",
    "--every",
    shell_complete=offering("estimate.periods", "PERIODS"),
    metavar="PERIOD",
    help="One band for each day, week, month, quarter, year, weekday or hour.",
)
@option(
    "Bands",
    "--time-bandwidth",
    metavar="DURATION",
    help="Smooth over time too, as in 6h, 14d or 2w. Values are then per day.",
)
@options.raster_job
def grid(console: Console, inputs: tuple[str, ...], **given: Any) -> None:
    """Turn points into a density GeoTIFF, a PNG and a QGIS style.

    INPUT is a CSV, GeoJSON, Parquet or other file of points, or - for stdin. Several are one set of points.
    """
    from kdeheat import density
    from kdeheat.cli.describe import raster_lines

    summary = density(inputs, progress=console.progress, **given).summary()
    console.finish(summary, raster_lines(summary))
