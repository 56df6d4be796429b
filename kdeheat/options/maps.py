"""The options of the finished maps: a figure, a web page and an animation."""

from functools import partial
from typing import Annotated, TypedDict

from kdeheat.options.kinds import ADDRESS, OUTPUT, SHAPES, TEXT
from kdeheat.options.option import Option
from kdeheat.paths import FilePath

option = partial(Option, "Maps")


class FigureKeywords(TypedDict, total=False):
    figure: Annotated[
        FilePath | None,
        option("Figure", OUTPUT, "Also draw a figure: .png, .svg or .pdf.", choices=("png", "svg", "pdf")),
    ]
    title: Annotated[str | None, option("Title", TEXT, "Title of the figure or the page.")]


class StillMapKeywords(FigureKeywords, total=False):
    html: Annotated[
        FilePath | None,
        option("Web page", OUTPUT, "Also write a web page, on a street map.", choices=("html",)),
    ]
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
