"""What the user said about how to read an input."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pyproj

from kdeheat.errors import UsageError, at_most_one
from kdeheat.geo.china import DATUMS
from kdeheat.geo.transform import LONLAT
from kdeheat.points import parse_crs

Name = str | int  # of a column or layer; or its number, from 1
Where = str | Iterable[str] | Mapping[Name, Any]

_DELIMITERS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "bar": "|",
    "pipe": "|",
}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_points`, checked and in one form."""

    x: Name | None = None
    y: Name | None = None
    xy: Name | None = None
    order: str | None = None  # of the pair in `xy`: "lonlat" or "latlon"
    weight: Name | None = None
    no_weight: bool = False
    crs: pyproj.CRS | None = None
    datum: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    layer: Name | None = None
    where: tuple[tuple[Name, str], ...] = ()
    strict: bool = False
    bandwidth_field: Name | None = None
    by: Name | None = None
    value: Name | None = None  # the one column to read, in place of coordinates

    @classmethod
    def parse(cls, *, src_crs: Any = None, **given: Any) -> ReadOptions:
        at_most_one({"--weight": given.get("weight"), "--no-weight": given.get("no_weight")})
        for axis in "xy":
            at_most_one({f"--{axis}": given.get(axis), "--xy": given.get("xy")})
        if (given.get("x") is None) != (given.get("y") is None):
            raise UsageError("--x and --y go together. Give both, or --xy for one column that holds both.")
        if match := re.fullmatch(r"(?is)(.+):(lonlat|latlon)", str(given.get("xy"))):
            given.update(xy=match[1], order=match[2].lower())
        if src_crs is not None:
            datum = re.sub(r"[-_ ]|ll$", "", src_crs.lower()) if isinstance(src_crs, str) else None
            given.update(
                {"crs": LONLAT, "datum": datum}
                if datum in DATUMS
                else {"crs": parse_crs(src_crs, "--src-crs")}
            )
        for key, check in (("encoding", _encoding), ("delimiter", _delimiter)):
            if given.get(key) is not None:
                given[key] = check(given[key])
        given["where"] = _conditions(given.get("where") or ())
        return cls(**given)

    @property
    def named_columns(self) -> list[str]:
        """The columns that the user asked for."""
        named = (self.x, self.y, self.xy, self.weight, self.bandwidth_field, self.by, self.value)
        return [str(name) for name in (*named, *(column for column, _ in self.where)) if name is not None]

    @property
    def clues(self) -> tuple[str, ...]:
        """Words that the user expects in the file."""
        return (*self.named_columns, *(value for _, value in self.where))


def _encoding(name: str) -> str:
    try:
        "a".encode(name).decode(name, "replace")
    except (LookupError, ValueError, TypeError):
        raise UsageError(f'--encoding: unknown encoding "{name}". Try utf-8, gbk or cp1252.') from None
    return codecs.lookup(name).name.removesuffix("-sig")


def _delimiter(text: str) -> str:
    delimiter = _DELIMITERS.get(text.lower(), text)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter.isalnum() or delimiter in '"\r\n\0.':
        raise UsageError(
            f'--delimiter: "{text}" cannot separate cells. Give one sign, such as ";", or "tab".'
        )
    return delimiter


def _conditions(where: Where) -> tuple[tuple[Name, str], ...]:
    if isinstance(where, Mapping):
        return tuple(
            (column, "" if value is None else str(value))
            for column, values in where.items()
            for value in (values if isinstance(values, list | tuple | set) else [values])
        )
    conditions = []
    for condition in [where] if isinstance(where, str) else where:
        column, equals, value = str(condition).partition("=")
        if not equals or not column.strip():
            raise UsageError(f'--where: "{condition}" is not COL=VALUE, as in category=cafe.')
        conditions.append((column.strip(), value))
    return tuple(conditions)
