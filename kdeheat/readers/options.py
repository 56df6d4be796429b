"""What the user said about how to read an input."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np
import pyproj

from kdeheat.errors import UsageError, at_most_one
from kdeheat.geo.china import DATUMS
from kdeheat.geo.transform import LONLAT
from kdeheat.points import parse_crs
from kdeheat.readers.roles import POINTS, Role
from kdeheat.readers.values.conditions import ColumnName, Condition, parse_conditions
from kdeheat.readers.values.spellings import date_spellings
from kdeheat.readers.values.weights import RowWeights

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

    x: ColumnName | None = None
    y: ColumnName | None = None
    xy: ColumnName | None = None
    order: str | None = None  # of the pair in `xy`: "lonlat" or "latlon"
    xy_scale: float | None = None
    weight: ColumnName | None = None
    row_weights: RowWeights | None = None  # in place of a column
    no_weight: bool = False
    crs: pyproj.CRS | None = None
    datum: str | None = None
    near: str | None = None  # a town, in place of a CRS that the user does not know
    encoding: str | None = None
    delimiter: str | None = None
    layer: ColumnName | None = None
    where: tuple[Condition, ...] = ()
    strict: bool = False
    drop_strays: bool = False
    drop_duplicates: bool = False
    bandwidth_field: ColumnName | None = None
    by: ColumnName | None = None
    cases: tuple[Condition, ...] = ()  # the categories are then "cases" and "controls"
    column: ColumnName | None = None  # of the points' values
    time: tuple[ColumnName, ...] = ()
    every: str | None = None  # the period that the times must tell apart
    time_format: str | None = None
    value: ColumnName | None = None  # the one column to read, in place of coordinates
    role: Role = POINTS

    @classmethod
    def parse(cls, role: Role = POINTS, /, **keywords: object) -> ReadOptions:
        """From a function's keywords: those of `read_points` or, for a second file, those with its prefix."""
        given = role.own(keywords)
        flag = role.flag
        _check(given, role)
        weight = given.get("weight")
        if isinstance(weight, np.integer):
            weight = weight.item()
        is_column = weight is None or isinstance(weight, str | int)
        ordered = re.fullmatch(r"(?is)(.+):(lonlat|latlon)", str(given.get("xy")))
        src_crs = given.get("src_crs")
        near = re.fullmatch(r"(?is)\s*near[\s:]+(.+)", src_crs) if isinstance(src_crs, str) else None
        crs, datum = _crs_and_datum(None if near else src_crs, role)
        time = given.get("time")
        return cls(
            x=given.get("x"),
            y=given.get("y"),
            xy=ordered[1] if ordered else given.get("xy"),
            order=ordered[2].lower() if ordered else None,
            weight=weight if is_column else None,
            row_weights=None if is_column else RowWeights.of(given["weight"]),
            no_weight=given.get("no_weight", False),
            xy_scale=given.get("xy_scale"),
            crs=crs,
            datum=datum,
            near=near[1].strip() if near else None,
            encoding=_encoding(given.get("encoding"), role),
            delimiter=_delimiter(given.get("delimiter"), role),
            layer=given.get("layer"),
            where=parse_conditions(given.get("where") or (), flag("where")),
            strict=given.get("strict", False),
            drop_strays=given.get("drop_strays", False),
            drop_duplicates=given.get("drop_duplicates", False),
            bandwidth_field=given.get("bandwidth_field"),
            by=given.get("by"),
            time=(time,) if isinstance(time, str | int) else tuple(() if time is None else time),
            time_format=given.get("time_format"),
            role=role,
        )

    def for_input(self, input: object) -> ReadOptions:
        """With a Series of weights put in the order of its rows."""
        weights = self.row_weights
        return self if weights is None else replace(self, row_weights=weights.aligned(input))

    def refuse_given(self, reason: str, *, reads: str = "a file or a table") -> None:
        """For an input that needs no reading: an option that was given would be ignored."""
        for field in fields(self):
            if field.name != "role" and getattr(self, field.name) not in (None, False, ()):
                name = {"crs": "src-crs", "near": "src-crs", "row_weights": "weight"}.get(
                    field.name, field.name
                )
                flag = self.role.flag(name.replace("_", "-"))
                raise UsageError(f"{flag} says how to read {reads}, and {reason}. Leave it out.")

    @property
    def named_columns(self) -> list[str]:
        """The columns that the user asked for."""
        named = (self.x, self.y, self.xy, self.weight, self.bandwidth_field, self.by, self.column, self.value)
        compared = (condition.column for condition in (*self.where, *self.cases))
        times = (part.strip() for name in self.time for part in str(name).split(","))
        return [str(name) for name in (*named, *compared, *times) if name is not None]

    @property
    def clues(self) -> tuple[str, ...]:
        """Words that the user expects in the file."""
        return (*self.named_columns, *(condition.value for condition in (*self.where, *self.cases)))


DETECTED = ReadOptions()
"""No option is given."""


def _check(given: Mapping[str, Any], role: Role) -> None:
    flag = role.flag
    x = given.get("x")
    y = given.get("y")
    xy = given.get("xy")
    at_most_one({flag("weight"): given.get("weight"), flag("no-weight"): given.get("no_weight")})
    at_most_one({flag("x"): x, flag("xy"): xy})
    at_most_one({flag("y"): y, flag("xy"): xy})
    if (x is None) != (y is None):
        raise UsageError(
            f"{flag('x')} and {flag('y')} go together. "
            f"Give both, or {flag('xy')} for one column that holds both."
        )
    if (time_format := given.get("time_format")) is not None:
        if given.get("time") is None and not given.get("where"):
            raise UsageError("--time-format has no dates to read. Name them with --time or --where.")
        date_spellings(time_format)  # to refuse bad codes before any file is opened
    scale = given.get("xy_scale")
    if scale is not None and not (isinstance(scale, Real) and 0 < float(scale) < math.inf):
        raise UsageError(f"{flag('xy-scale')} must be a number above 0, such as 1e-7.")


def _crs_and_datum(src_crs: object, role: Role) -> tuple[pyproj.CRS | None, str | None]:
    if src_crs is None:
        return None, None
    if isinstance(src_crs, str) and (datum := re.sub(r"[-_ ]|ll$", "", src_crs.lower())) in DATUMS:
        return LONLAT, datum
    return parse_crs(src_crs, role.flag("src-crs")), None


def _encoding(name: str | None, role: Role) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(name).decode(name, "replace")
    except (LookupError, ValueError, TypeError):
        raise UsageError(
            f'{role.flag("encoding")}: unknown encoding "{name}". Try utf-8, gbk or cp1252.'
        ) from None
    return codecs.lookup(name).name.removesuffix("-sig")


def _delimiter(text: str | None, role: Role) -> str | None:
    if text is None:
        return None
    delimiter = _DELIMITERS.get(text.lower(), text)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter.isalnum() or delimiter in '"\r\n\0.':
        raise UsageError(
            f'{role.flag("delimiter")}: "{text}" cannot separate cells. Give one sign, such as ";", or "tab".'
        )
    return delimiter
