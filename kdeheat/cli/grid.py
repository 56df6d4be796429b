from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from kdeheat.cli import options
from kdeheat.cli.command import command, option
from kdeheat.cli.console import Console
from kdeheat.errors import at_most_one

grid_option = partial(option, "Grid", "layout")


@command(
    "kdeheat grid pois.csv --out density.tif",
    "kdeheat grid pois.csv --weight visits --bandwidth 500m --res 20 --out density.tif",
    "kdeheat grid pois.geojson --boundary city.gpkg --by brand --figure map.pdf --out brands.tif",
)
@options.inputs
@options.reading
@options.smoothing
@options.units
@grid_option(
    "--res", metavar="LENGTH", help="Cell size, such as 20m or 0.05deg. [default: about 1,000 cells]"
)
@grid_option("--size", type=int, metavar="CELLS", help="Cells along the longer side.")
@grid_option(
    "--bounds", type=float, nargs=4, metavar="XMIN YMIN XMAX YMAX", help="Extent, in the output CRS."
)
@grid_option("--bbox", type=float, nargs=4, metavar="W S E N", help="Extent, in degrees.")
@grid_option("--like", type=options.FILE, metavar="RASTER", help="Take CRS, extent and cells from a raster.")
@options.dst_crs("Grid", "layout")
@option("Grid", "reading", "--by", metavar="COL", help="One band for each category in this column.")
@options.colours
@options.out("GeoTIFF to write. The PNG and the QGIS style go beside it.")
@options.output_option("--png", type=options.FILE, metavar="FILE", help="Put the PNG here instead.")
@options.output_option("--no-png", is_flag=True, help="Write no PNG.")
@options.output_option("--no-qml", "qml", flag_value=False, default=True, help="Write no QGIS style.")
@options.figure
@options.output_option("--dtype", metavar="TYPE", help="float32 or float64. [default: float32]")
@options.output_option("--cog", is_flag=True, help="Write a Batch Optimized GeoTIFF, with overviews.")
@options.output_option("--co", metavar="NAME=VALUE", multiple=True, help="GDAL creation option. Repeatable.")
@options.no_clobber
@options.console
@option("Run", None, "--dry-run", is_flag=True, help="Read and plan, but compute and write nothing.")
@options.threads
@option("Run", None, "--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster: tcp://host:8786.")
def grid(
    console: Console,
    inputs: tuple[str, ...],
    out: str,
    dry_run: bool,
    threads: int | None,
    scheduler: str | None,
    **given: dict[str, Any],
) -> None:
    """Turn points into a density GeoTIFF, a PNG and a QGIS style.

    INPUT is a CSV, GeoJSON, Parquet or other file of points, or - for stdin. Several are one set of points.
    """
    import kdeheat.api.density as pipeline
    from kdeheat.api.read_points import open_points
    from kdeheat.maps.raster_files import check_outputs
    from kdeheat.pipeline.settings import Settings

    output = given["output"] | given["colour"]
    at_most_one({"--png": output.get("png"), "--no-png": output.get("no_png")})
    at_most_one({"--threads": threads, "--scheduler": scheduler})
    options.check_bandwidths(given["reading"], given["estimate"])
    if output.pop("no_png", False):
        output["png"] = False
    settings, request = Settings.parse(**given["estimate"]), pipeline.grid_request(**given["layout"])
    check_outputs(out, inputs=map(Path, inputs), by="by" in given["reading"], **output)
    with _client(scheduler) as client:
        source = open_points(inputs, **given["reading"])
        raster = pipeline.planned(source, settings, request, threads, console.progress, client)
        if dry_run:
            paths = check_outputs(out, inputs=raster.report.paths, band_names=raster.band_names, **output)
        written = None if dry_run else pipeline.write(raster, out, threads=threads, **output)
    summary = pipeline.summary(raster, written) | (
        {"planned_outputs": list(map(str, paths))} if dry_run else {}
    )
    console.finish(summary, _lines(summary))


def _client(scheduler: str | None) -> Any:
    if scheduler is None:
        return nullcontext()
    from kdeheat.pipeline.cluster import connected

    return connected(scheduler)


def _lines(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    from kdeheat.cli.describe import estimate_lines
    from kdeheat.geo.units import format_number

    yield from estimate_lines(summary)
    cell = f"{format_number(summary['res'])} {summary['res_unit']}"
    yield "Grid", f"{summary['width']:,} x {summary['height']:,} cells of {cell}"
    if summary["bands"]:
        yield "Bands", ", ".join(band["name"] for band in summary["bands"])
    yield "Unit", summary["unit"]
    if peak := summary["peak"]:
        yield "Peak", f"{format_number(summary['max'])} at lon {peak['lon']:.5f}, lat {peak['lat']:.5f}"
    if summary["dry_run"]:
        yield "Dry run", f"would write {', '.join(summary['planned_outputs'])}"
    else:
        yield "Wrote", ", ".join(summary["outputs"])
