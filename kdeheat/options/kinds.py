"""The kinds of value that an option can take."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

ColumnName = str | int
"""The name of a column, a layer or a band; or its number, from 1."""
Length = float | str
"""Metres, or text with a unit."""
Where = str | Iterable[str] | Mapping[ColumnName, object]


@dataclass(frozen=True, eq=False)
class ValueKind:
    metavar: str
    """What stands for the value in `--help`."""
    python_type: str
    """As a docstring names it."""
    is_file: bool = False


SWITCH = ValueKind("", "bool")
INTEGER = ValueKind("N", "int")
NUMBER = ValueKind("VALUE", "float")
NUMBERS = ValueKind("V,V,...", "sequence of float or str")
LENGTH = ValueKind("LENGTH", "float or str")
TEXT = ValueKind("TEXT", "str")
NAME = ValueKind("NAME", "str or int")
CHOICE = ValueKind("NAME", "str")
PALETTE = ValueKind("NAME|COLOURS", "str or sequence of str")
ADDRESS = ValueKind("ADDRESS", "str")
"""On a network. It may hold a key, so it is never stored in a file."""

COLUMN = ValueKind("COL", "str or int")
COLUMNS = ValueKind("COL[,COL...]", "str, int or a sequence of them")
PAIRS = ValueKind("NAME=VALUE", "str, sequence of str or mapping")

CRS = ValueKind("CRS", "str, int or pyproj.CRS")
EXTENT = ValueKind("XMIN YMIN XMAX YMAX", "sequence of 4 float")
LONLAT_EXTENT = ValueKind("W S E N", "sequence of 4 float")

TABLE = ValueKind("FILE", "path, DataFrame, GeoDataFrame, Arrow table or Points", is_file=True)
POLYGONS = ValueKind("FILE", "path, GeoDataFrame or shapely polygons", is_file=True)
LINES = ValueKind("FILE", "path, GeoDataFrame or shapely lines", is_file=True)
SHAPES = ValueKind("FILE", "path, GeoDataFrame or shapely geometries", is_file=True)
RASTER = ValueKind("RASTER", "path or Raster", is_file=True)
TABLE_OR_RASTER = ValueKind("FILE", "path, table, Points or Raster", is_file=True)
OUTPUT = ValueKind("FILE", "path", is_file=True)

PYTHON_ONLY = ValueKind("", "object")
"""A keyword with no flag, such as a function to call."""
