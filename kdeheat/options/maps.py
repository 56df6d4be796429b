"""The options of the finished maps: a figure, a web page and an animation."""

from functools import partial
from typing import Annotated, TypedDict

from kdeheat.options.kinds import ADDRESS, INTEGER, OUTPUT, SHAPES, SWITCH, TEXT
from kdeheat.options.option import Option
from kdeheat.paths import FilePath

option = partial(Option, "Maps")


class FigureKeywords(TypedDict, total=False):
    """Those of every figure, be it a map or a curve."""

    figure: Annotated[
        FilePath | None,
        option(
            "Figure",
            OUTPUT,
            "Also draw a figure: .png, .svg, .pdf or .tif.",
            choices=("png", "svg", "pdf", "tif"),
        ),
    ]
    title: Annotated[str | None, option("Title", TEXT, "Title of the figure or the page.")]
    width: Annotated[
        str | None,
        option(
            "Figure's width, such as 85mm",
            TEXT,
            "The figure's width, in mm, cm or in, such as 85mm. Text keeps its size.",
            otherwise="about 190mm",
            metavar="LENGTH",
        ),
    ]
    dpi: Annotated[
        int | None,
        option(
            "Figure's dots per inch",
            INTEGER,
            "Dots per inch of a figure, and of the surface within a PDF or an SVG.",
            otherwise="200",
        ),
    ]
    legend_title: Annotated[
        str | None,
        option(
            "Legend's title",
            TEXT,
            "Replaces the legend's title. The numbers are per 1,000 or 100,000 only if it has that number.",
        ),
    ]
    caption: Annotated[
        str | None, option("Caption", TEXT, 'Replaces the caption, and "" removes it. Credits stay.')
    ]
    plain_legend: Annotated[
        bool, option("Only numbers in the legend", SWITCH, "Leave only the numbers in the legend.")
    ]


class WhereaboutsKeywords(TypedDict, total=False):
    """Those that say where a figure's map is."""

    overlay: Annotated[
        object,
        option(
            "Layers to draw on top",
            SHAPES,
            "Draw these streets, districts or points on the map.",
            repeats=True,
        ),
    ]
    basemap: Annotated[
        str | None,
        option(
            "Base map: osm, none or a tile address",
            ADDRESS,
            "Streets under the map, from the network.",
            choices=("osm", "none"),
            metavar="osm|none|URL",
        ),
    ]
    north_arrow: Annotated[bool, option("North arrow", SWITCH, "Draw a north arrow on the figure.")]
    inset: Annotated[
        bool, option("Inset of the globe", SWITCH, "Add a small globe that shows where the figure is.")
    ]


class StillMapKeywords(FigureKeywords, WhereaboutsKeywords, total=False):
    html: Annotated[
        FilePath | None,
        option("Web page", OUTPUT, "Also write a web page, on a street map.", choices=("html",)),
    ]


class MapKeywords(StillMapKeywords, total=False):
    animate: Annotated[
        FilePath | None,
        option(
            "Animation",
            OUTPUT,
            "Also make an animation of the bands: .gif or .webp.",
            choices=("gif", "webp"),
        ),
    ]
