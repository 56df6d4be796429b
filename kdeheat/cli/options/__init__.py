"""Each option that more than one command takes, defined once. Names are the library's keywords."""

from functools import partial

import click

from kdeheat.cli.command import Decorator, offering, option, together
from kdeheat.cli.options.tables import input_option as input_option
from kdeheat.cli.options.tables import reading as reading
from kdeheat.cli.options.tables import table_reading as table_reading
from kdeheat.cli.patterns import FileName, all_matches, only_match

FILE = FileName()

estimate_option = partial(option, "Estimate")
colour_option = partial(option, "Colour")
output_option = partial(option, "Output")

inputs = click.argument(
    "inputs", metavar="INPUT...", nargs=-1, required=True, type=FILE, callback=all_matches
)
raster = click.argument("raster", type=FILE, callback=only_match)

boundary = estimate_option("--boundary", type=FILE, metavar="FILE", help="Polygons of the study area.")
method = estimate_option(
    "--method",
    shell_complete=offering("geo.choice", "METHODS"),
    metavar="NAME",
    help="Measure distances: planar, geodesic or auto. [default: auto]",
)


def kernel_by(default: str) -> Decorator:
    return estimate_option(
        "--kernel",
        shell_complete=offering("estimate.kernels", "KERNELS"),
        metavar="NAME",
        help=f"quartic, epanechnikov, triweight, uniform, triangular or gaussian. [default: {default}]",
    )


def smoothing_by(rule: str, kernel: str) -> Decorator:
    """With these defaults."""
    return together(
        estimate_option(
            "--bandwidth",
            "--radius",
            "bandwidth",
            metavar="LENGTH|RULE",
            shell_complete=offering("pipeline.settings", "RULES"),
            help="A length (500m, 2km, 0.5mi, 300ft) or a rule: arcgis, scott, silverman, cv, cv-likelihood, "
            f"oversmooth. [default: {rule}]",
        ),
        kernel_by(kernel),
        estimate_option("--adaptive", is_flag=True, help="Narrow the kernels where points are dense."),
        option("Estimate", "--bandwidth-field", metavar="COL", help="Each point's bandwidth, in metres."),
        boundary,
        estimate_option(
            "--edge",
            shell_complete=offering("estimate.edges", "EDGES"),
            metavar="NAME",
            help="Correction at the boundary: none, renormalize, diggle or linear. [default: renormalize]",
        ),
        method,
    )


kernel = kernel_by("quartic")
smoothing = smoothing_by("arcgis", "quartic")
min_points = estimate_option(
    "--min-points",
    type=int,
    metavar="N",
    help="Leave out cells with fewer points within the radius. [default: 5]",
)
by = option("Bands", "--by", metavar="COL", help="One band for each category in this column.")
area_unit = estimate_option(
    "--area-unit",
    shell_complete=offering("geo.units", "SQUARE_METRES"),
    metavar="UNIT",
    help="km2, m2, ha, mi2 or acre. [default: km2]",
)
units = together(
    estimate_option(
        "--values",
        shell_complete=offering("pipeline.settings", "VALUES"),
        metavar="KIND",
        help="density, probability, count or relative. [default: density]",
    ),
    area_unit,
)


def dst_crs(section: str) -> Decorator:
    text = "CRS to measure and draw in. [default: a metric one that suits the data]"
    return option(section, "--dst-crs", metavar="CRS", help=text)


grid_option = partial(option, "Grid")
grid = together(
    grid_option(
        "--res", metavar="LENGTH", help="Cell size, such as 20m or 0.05deg. [default: about 1,000 cells]"
    ),
    grid_option("--size", type=int, metavar="CELLS", help="Cells along the longer side."),
    grid_option(
        "--bounds", type=float, nargs=4, metavar="XMIN YMIN XMAX YMAX", help="Extent, in the output CRS."
    ),
    grid_option("--bbox", type=float, nargs=4, metavar="W S E N", help="Extent, in degrees."),
    grid_option("--like", type=FILE, metavar="RASTER", help="Take CRS, extent and cells from a raster."),
    dst_crs("Grid"),
)

top = option(
    "Bands", "--top", type=int, metavar="N", help="Keep the N largest categories, and pool the rest."
)

threads = option("Run", "--threads", type=int, metavar="N", help="Threads to use. [default: all cores]")

band = option("Input", "--band", metavar="BAND", help="Band to use: its name, or a number from 1.")
nodata = option(
    "Input",
    "--nodata",
    type=float,
    metavar="VALUE",
    help="Take this value as NoData, if the file does not say so.",
)

prominence = option(
    "Peaks",
    "--prominence",
    type=float,
    metavar="SHARE",
    help="How far a peak must rise above its valley, as a share of the highest value. [default: 0.05]",
)

colours = together(
    colour_option(
        "--palette",
        shell_complete=offering("maps.palettes", "PALETTES"),
        metavar="NAME|COLOURS",
        help="A named ramp, or colours separated by commas.",
    ),
    colour_option(
        "--classify",
        shell_complete=offering("maps.classes", "METHODS"),
        metavar="METHOD",
        help="volume (equal shares of the weight), natural (Jenks), equal, quantile, log or continuous.",
    ),
    colour_option("--breaks", metavar="V,V,...", help="Class limits, in the raster's unit."),
    colour_option("--max", type=float, metavar="VALUE", help="Top of the scale, for maps to compare."),
)
figure = together(
    output_option("--figure", type=FILE, metavar="FILE", help="Also draw a figure: .png, .svg or .pdf."),
    output_option("--title", metavar="TEXT", help="Title of the figure or the page."),
)
maps = together(
    figure,
    output_option("--html", type=FILE, metavar="FILE", help="Also write a web page, on a street map."),
    output_option(
        "--overlay",
        type=FILE,
        metavar="FILE",
        multiple=True,
        help="Draw these streets, districts or points on the map. Repeatable.",
    ),
    output_option("--basemap", metavar="osm|none|URL", help="Streets under the map, from the network."),
)
animate = output_option(
    "--animate", type=FILE, metavar="FILE", help="Also make a film of the bands: .gif or .webp."
)


def out(what: str, *, required: bool = True) -> Decorator:
    return option("Output", "-o", "--out", type=FILE, metavar="FILE", required=required, help=what)


no_qml = output_option("--no-qml", "qml", flag_value=False, default=True, help="Write no QGIS style.")
no_clobber = output_option(
    "--no-clobber", "overwrite", flag_value=False, default=True, help="Fail rather than replace a file."
)

console = together(
    option("Run", "--json", "as_json", is_flag=True, help="Print the summary as JSON on stdout."),
    option("Run", "-q", "--quiet", is_flag=True, help="Print no summary and no progress."),
)

raster_job = together(
    colours,
    out("GeoTIFF to write. The PNG and the QGIS style go beside it."),
    output_option("--png", type=FILE, metavar="FILE", help="Put the PNG here instead."),
    output_option("--no-png", is_flag=True, help="Write no PNG."),
    no_qml,
    maps,
    animate,
    output_option("--dtype", metavar="TYPE", help="float32 or float64. [default: float32]"),
    output_option("--cog", is_flag=True, help="Write a Cloud Optimized GeoTIFF, with overviews."),
    output_option("--co", metavar="NAME=VALUE", multiple=True, help="GDAL creation option. Repeatable."),
    no_clobber,
    console,
    option("Run", "--dry-run", is_flag=True, help="Read and plan, but compute and write nothing."),
    threads,
    option("Run", "--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster: tcp://host:8786."),
)
