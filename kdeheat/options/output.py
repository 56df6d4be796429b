"""The options that say which files to write, and how."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Annotated, TypedDict

from kdeheat.options.colours import ColourKeywords
from kdeheat.options.kinds import CHOICE, OUTPUT, PAIRS, SWITCH
from kdeheat.options.maps import MapKeywords
from kdeheat.options.option import Option
from kdeheat.paths import FilePath

option = partial(Option, "Output")

CreationOptions = str | Iterable[str] | Mapping[str, object]


def out(label: str, text: str, *suffixes: str, required: bool = True) -> Option:
    """A command's main output."""
    return option(label, OUTPUT, text, choices=suffixes, required=required, flags=("--out", "-o"))


def _off(flag: str, label: str) -> Option:
    return option(label, SWITCH, f"{label}.", flags=(flag,))


QML = option(
    "QGIS style",
    SWITCH,
    "Write a QGIS style beside the output.",
    default=True,
    off=_off("--no-qml", "Write no QGIS style"),
)


class OverwriteKeywords(TypedDict, total=False):
    overwrite: Annotated[
        bool,
        option(
            "Overwrite",
            SWITCH,
            "Replace files that exist.",
            default=True,
            off=_off("--no-clobber", "Fail rather than replace a file"),
        ),
    ]


class StyledFileKeywords(OverwriteKeywords, total=False):
    qml: Annotated[bool, QML]


class LayerFileKeywords(ColourKeywords, StyledFileKeywords, MapKeywords):
    """What can go with a layer of streets or of zones."""


class StorageKeywords(TypedDict, total=False):
    dtype: Annotated[
        object,
        option(
            "Data type",
            CHOICE,
            "The cells' type.",
            default="float32",
            choices=("float32", "float64"),
            metavar="TYPE",
        ),
    ]
    cog: Annotated[
        bool, option("Cloud Optimized GeoTIFF", SWITCH, "Write a Cloud Optimized GeoTIFF, with overviews.")
    ]
    co: Annotated[
        CreationOptions,
        option("GDAL creation options", PAIRS, "GDAL creation option.", default=(), repeats=True),
    ]


class RasterFileKeywords(ColourKeywords, StyledFileKeywords, StorageKeywords, MapKeywords, total=False):
    """A GeoTIFF, and all that can go with it."""

    png: Annotated[
        bool | FilePath,
        option(
            "Picture",
            OUTPUT,
            "Where to put the PNG, if not beside the GeoTIFF.",
            default=True,
            choices=("png",),
            off=_off("--no-png", "Write no PNG"),
            python_type="path or bool",
            python_help="False writes none.",
        ),
    ]
