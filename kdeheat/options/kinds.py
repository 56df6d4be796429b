"""The kinds of value that an option can take."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

ColumnName = str | int
"""The name of a column, a layer or a band; or its number, from 1."""
Length = float | str
"""Metres, or text with a unit."""
Where = str | Iterable[str] | Mapping[ColumnName, object]


@dataclass(frozen=True, eq=False)
class Kind:
    metavar: str
    """What stands for the value in `--help`."""
    python_type: str
    """As a docstring names it."""
    is_file: bool = False


SWITCH = Kind("", "bool")
INTEGER = Kind("N", "int")
NUMBER = Kind("VALUE", "float")
NUMBERS = Kind("V,V,...", "sequence of float or str")
LENGTH = Kind("LENGTH", "float or str")
TEXT = Kind("TEXT", "str")
NAME = Kind("NAME", "str or int")
CHOICE = Kind("NAME", "str")
PALETTE = Kind("NAME|COLOURS", "str or sequence of str")
ADDRESS = Kind("ADDRESS", "str")
"""On a network. It may hold a key, so it is never stored in a file."""

COLUMN = Kind("COL", "str or int")
COLUMNS = Kind("COL[,COL...]", "str, int or a sequence of them")
PAIRS = Kind("NAME=VALUE", "str, sequence of str or mapping")

CRS = Kind("CRS", "str, int or pyproj.CRS")
EXTENT = Kind("XMIN YMIN XMAX YMAX", "sequence of 4 float")
LONLAT_EXTENT = Kind("W S E N", "sequence of 4 float")

TABLE = Kind("FILE", "path, DataFrame, GeoDataFrame, Arrow table or Points", is_file=True)
POLYGONS = Kind("FILE", "path, GeoDataFrame or shapely polygons", is_file=True)
LINES = Kind("FILE", "path, GeoDataFrame or shapely lines", is_file=True)
SHAPES = Kind("FILE", "path, GeoDataFrame or shapely geometries", is_file=True)
RASTER = Kind("RASTER", "path or Raster", is_file=True)
TABLE_OR_RASTER = Kind("FILE", "path, table, Points or Raster", is_file=True)
OUTPUT = Kind("FILE", "path", is_file=True)

PYTHON_ONLY = Kind("", "object")
"""A keyword with no flag, such as a function to call."""
