"""What the user said about how to read an input."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import TypedDict

import pyproj

from kdeheat.errors import UsageError, at_most_one
from kdeheat.geo.china import DATUMS
from kdeheat.geo.transform import LONLAT
from kdeheat.points import parse_crs
from kdeheat.readers.roles import POINTS, Role

Name = str | int  # of a column or layer; or its number, from 1
Where = str | Iterable[str] | Mapping[Name, object]

_DELIMITERS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "bar": "|",
    "pipe": "|",
}


class ReadingKeywords(TypedDict, total=False):
    """The keywords of `ReadOptions.parse`, for type checkers."""

    x: Name | None
    y: Name | None
    xy: Name | None
    weight: Name | None
    no_weight: bool
    src_crs: object
    encoding: str | None
    delimiter: str | None
    layer: Name | None
    where: Where | None
    strict: bool
    bandwidth_field: Name | None
    by: Name | None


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
        weight: Name | None = None,
        no_weight: bool = False,
        src_crs: object = None,
        encoding: str | None = None,
        delimiter: str | None = None,
        layer: Name | None = None,
        where: Where | None = None,
        strict: bool = False,
        bandwidth_field: Name | None = None,
        by: Name | None = None,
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
        ordered = re.fullmatch(r"(?is)(.+):(lonlat|latlon)", str(xy))
        datum = re.sub(r"[-_ ]|ll$", "", src_crs.lower()) if isinstance(src_crs, str) else None
        datum = datum if datum in DATUMS else None
        return cls(
            x=x,
            y=y,
            xy=ordered[1] if ordered else xy,
            order=ordered[2].lower() if ordered else None,
            weight=weight,
            no_weight=no_weight,
            crs=LONLAT if datum else None if src_crs is None else parse_crs(src_crs, flag("src-crs")),
            datum=datum,
            encoding=None if encoding is None else _encoding(encoding, role),
            delimiter=None if delimiter is None else _delimiter(delimiter),
            layer=layer,
            where=_conditions(where or ()),
            strict=strict,
            bandwidth_field=bandwidth_field,
            by=by,
            role=role,
        )

    def refuse_given(self, reason: str) -> None:
        """For an input that needs no reading: an option that was given would be ignored."""
        for field in fields(self):
            if field.name != "role" and getattr(self, field.name) not in (None, False, ()):
                flag = self.role.flag("src-crs" if field.name == "crs" else field.name.replace("_", "-"))
                raise UsageError(f"{flag} says how to read a file or a table, and {reason}. Leave it out.")

    @property
    def named_columns(self) -> list[str]:
        """The columns that the user asked for."""
        named = (self.x, self.y, self.xy, self.weight, self.bandwidth_field, self.by, self.value)
        return [str(name) for name in (*named, *(column for column, _ in self.where)) if name is not None]

    @property
    def clues(self) -> tuple[str, ...]:
        """Words that the user expects in the file."""
        return (*self.named_columns, *(value for _, value in self.where))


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
