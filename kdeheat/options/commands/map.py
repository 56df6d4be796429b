"""The options of `kdeheat map` and `heatmap`: those of `grid`, with other defaults."""

from dataclasses import replace

from kdeheat.options.commands.grid import GRID, DensityKeywords
from kdeheat.options.option import Options
from kdeheat.options.output import out
from kdeheat.options.reading import INPUT

MAP = Options(
    DensityKeywords,
    command="map",
    dialog="Heat map",
    main=("out", "weight", "bandwidth"),
    points=INPUT,
    out=replace(
        out(
            "Map",
            "A figure (.png, .pdf or .svg), a web page (.html), a GeoTIFF (.tif) or an animation (.gif).",
            *("tif", "png", "pdf", "svg", "html", "gif", "webp"),
            required=False,
        ),
        repeats=True,
    ),
    bandwidth=replace(GRID["bandwidth"], otherwise="one that suits the frame"),
    bounds=replace(GRID["bounds"], otherwise="the main body of the points"),
    classify=replace(GRID["classify"], otherwise="rounded"),
    palette=replace(GRID["palette"], otherwise="heat:5"),
    png=replace(
        GRID["png"],
        default=False,
        help="Also write the plain picture, with a pixel for each cell.",
        python_help="",
    ),
)
