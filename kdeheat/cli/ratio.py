"""kdeheat ratio: one set of points against another, or against a population."""

from functools import partial
from typing import Any

from kdeheat.cli import options
from kdeheat.cli.command import command, offering, option
from kdeheat.cli.console import Console

compare_option = partial(option, "Compare")
test_option = partial(option, "Test")


@command(
    "kdeheat ratio pois.csv --cases category=cafe --out risk.tif",
    "kdeheat ratio burglaries.csv --over population.tif --boundary city.gpkg --values ratio --out rate.tif",
    "kdeheat ratio cases.csv --over controls.csv --test permutation --figure risk.pdf --out risk.tif",
)
@options.inputs
@options.reading
@compare_option(
    "--cases",
    metavar="COL=VALUE",
    multiple=True,
    help="Compare these rows with the others. Written like --where. Repeatable.",
)
@compare_option(
    "--over",
    type=options.FILE,
    metavar="FILE",
    help="Compare all rows with the points of this file, or with a raster of counts.",
)
@compare_option("--over-x", metavar="COL", help="Like --x, for that file.")
@compare_option("--over-y", metavar="COL", help="Like --y, for that file.")
@compare_option("--over-xy", metavar="COL", help="Like --xy, for that file.")
@compare_option("--over-crs", metavar="CRS", help="Like --src-crs, for that file.")
@compare_option("--over-weight", metavar="COL", help="Like --weight, for that file.")
@compare_option("--over-no-weight", is_flag=True, help="Like --no-weight, for that file.")
@compare_option("--over-encoding", metavar="NAME", help="Like --encoding, for that file.")
@compare_option("--over-delimiter", metavar="CHAR", help="Like --delimiter, for that file.")
@compare_option("--over-layer", metavar="NAME", help="Like --layer, for that file.")
@compare_option("--over-where", metavar="COL=VALUE", multiple=True, help="Like --where, for that file.")
@compare_option("--over-band", metavar="BAND", help="The raster's band: its name, or a number from 1.")
@options.smoothing_by("oversmooth", "gaussian")
@options.estimate_option(
    "--values",
    shell_complete=offering("pipeline.contrast.settings", "VALUES"),
    metavar="KIND",
    help="log-risk, ratio, share or difference. [default: log-risk]",
)
@options.area_unit
@options.min_points
@test_option(
    "--test",
    shell_complete=offering("pipeline.contrast.settings", "TESTS"),
    metavar="NAME",
    help="Outline what is more than chance: permutation or asymptotic.",
)
@test_option("--alpha", type=float, metavar="LEVEL", help="The test's two-sided level. [default: 0.05]")
@test_option("--permutations", type=int, metavar="N", help="Times to relabel the points. [default: 199]")
@test_option("--seed", type=int, metavar="N", help="Seed of the relabellings. [default: 0]")
@options.grid
@options.raster_job
def ratio(console: Console, inputs: tuple[str, ...], **given: Any) -> None:
    """Map where cases are more common than controls, or than the population, would suggest.

    Give either --cases or --over. With --test, the p of each cell and the outlines of what is significant
    are written beside the output.
    """
    from kdeheat import ratio
    from kdeheat.cli.describe import raster_lines

    summary = ratio(inputs, progress=console.progress, **given).summary()
    console.finish(summary, raster_lines(summary))
