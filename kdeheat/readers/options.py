"""What the user said about how to read an input."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import TypedDict

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from kdeheat.errors import UsageError, at_most_one
from kdeheat.geo.china import DATUMS
from kdeheat.geo.transform import LONLAT
from kdeheat.points import parse_crs
from kdeheat.readers.roles import POINTS, Role
from kdeheat.readers.values.conditions import Condition, Name, Where, parse_conditions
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


class RowKeywords(TypedDict, total=False):
    """For type checkers: the keywords of `ReadOptions.parse`, but for those that split the points."""

    x: Name | None
    y: Name | None
    xy: Name | None
    weight: Name | ArrayLike | None
    no_weight: bool
    xy_scale: float | None
    src_crs: object
    encoding: str | None
    delimiter: str | None
    layer: Name | None
    where: Where | None
    strict: bool
    drop_strays: bool
    bandwidth_field: Name | None
    time_format: str | None


class ReadingKeywords(RowKeywords, total=False):
    by: Name | None


class TimedReadingKeywords(ReadingKeywords, total=False):
    time: Name | Sequence[Name] | None


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_points`, checked and in one form."""

    x: Name | None = None
    y: Name | None = None
    xy: Name | None = None
    order: str | None = None  # of the pair in `xy`: "lonlat" or "latlon"
    xy_scale: float | None = None
    weight: Name | None = None
    row_weights: RowWeights | None = None  # in place of a column
    no_weight: bool = False
    crs: pyproj.CRS | None = None
    datum: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    layer: Name | None = None
    where: tuple[Condition, ...] = ()
    strict: bool = False
    drop_strays: bool = False
    bandwidth_field: Name | None = None
    by: Name | None = None
    cases: tuple[Condition, ...] = ()  # the categories are then "cases" and "controls"
    column: Name | None = None  # of the points' values
    time: tuple[Name, ...] = ()
    time_format: str | None = None
    value: Name | None = None  # the one column to read, in place of coordinates
    role: Role = POINTS

    @classmethod
    def parse(
        cls,
        role: Role = POINTS,
        /,
        *,
        x: Name | None = None,
        y: Name | None = None,
        xy: Name | None = None,
        weight: Name | ArrayLike | None = None,
        no_weight: bool = False,
        xy_scale: float | None = None,
        src_crs: object = None,
        encoding: str | None = None,
        delimiter: str | None = None,
        layer: Name | None = None,
        where: Where | None = None,
        strict: bool = False,
        drop_strays: bool = False,
        bandwidth_field: Name | None = None,
        by: Name | None = None,
        time: Name | Sequence[Name] | None = None,
        time_format: str | None = None,
    ) -> ReadOptions:
        flag = role.flag
        at_most_one({flag("weight"): weight, flag("no-weight"): no_weight})
        at_most_one({flag("x"): x, flag("xy"): xy})
        at_most_one({flag("y"): y, flag("xy"): xy})
        if (x is None) != (y is None):
            raise UsageError(
                f"{flag('x')} and {flag('y')} go together. "
                f"Give both, or {flag('xy')} for one column that holds both."
            )
        if time_format is not None and time is None and not where:
            raise UsageError("--time-format has no dates to read. Name them with --time or --where.")
        if time_format is not None:
            date_spellings(time_format)  # to refuse bad codes before any file is opened
        if xy_scale is not None and not (isinstance(xy_scale, Real) and 0 < xy_scale < math.inf):
            raise UsageError(f"{flag('xy-scale')} must be a number above 0, such as 1e-7.")
        weight = weight.item() if isinstance(weight, np.integer) else weight
        ordered = re.fullmatch(r"(?is)(.+):(lonlat|latlon)", str(xy))
        datum = re.sub(r"[-_ ]|ll$", "", src_crs.lower()) if isinstance(src_crs, str) else None
        datum = datum if datum in DATUMS else None
        return cls(
            x=x,
            y=y,
            xy=ordered[1] if ordered else xy,
            order=ordered[2].lower() if ordered else None,
            weight=weight if isinstance(weight, str | int) else None,
            row_weights=None if weight is None or isinstance(weight, str | int) else RowWeights.of(weight),
            no_weight=no_weight,
            xy_scale=xy_scale,
            crs=LONLAT if datum else None if src_crs is None else parse_crs(src_crs, flag("src-crs")),
            datum=datum,
            encoding=None if encoding is None else _encoding(encoding, role),
            delimiter=None if delimiter is None else _delimiter(delimiter, role),
            layer=layer,
            where=parse_conditions(where or (), flag("where")),
            strict=strict,
            drop_strays=drop_strays,
            bandwidth_field=bandwidth_field,
            by=by,
            time=() if time is None else (time,) if isinstance(time, str | int) else tuple(time),
            time_format=time_format,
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
                name = {"crs": "src-crs", "row_weights": "weight"}.get(field.name, field.name)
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


def _encoding(name: str, role: Role) -> str:
    try:
        "a".encode(name).decode(name, "replace")
    except (LookupError, ValueError, TypeError):
        raise UsageError(
            f'{role.flag("encoding")}: unknown encoding "{name}". Try utf-8, gbk or cp1252.'
        ) from None
    return codecs.lookup(name).name.removesuffix("-sig")


def _delimiter(text: str, role: Role) -> str:
    delimiter = _DELIMITERS.get(text.lower(), text)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter.isalnum() or delimiter in '"\r\n\0.':
        raise UsageError(
            f'{role.flag("delimiter")}: "{text}" cannot separate cells. Give one sign, such as ";", or "tab".'
        )
    return delimiter
