"""Conditions on a column, such as category=cafe or year>=2020, as the user wrote them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from kdeheat.errors import UsageError

ColumnName = str | int  # of a column or layer; or its number, from 1
Name = ColumnName
Where = str | Iterable[str] | Mapping[ColumnName, object]


@dataclass(frozen=True)
class Condition:
    column: ColumnName
    operator: str  # =, !=, <, <=, > or >=
    value: str
    readings: tuple[Condition, ...] = ()
    """Every way to split the text, since a column's name may hold a sign. The first with a column counts."""


def parse_conditions(where: Where, flag: str = "--where") -> tuple[Condition, ...]:
    """From "COL=VALUE" or the like, several of those, or a mapping of columns to their values."""
    if isinstance(where, Mapping):
        return tuple(
            Condition(column, "=", "" if value is None else str(value))
            for column, values in where.items()
            for value in (values if isinstance(values, list | tuple | set) else [values])
        )
    return tuple(_condition(str(text), flag) for text in ([where] if isinstance(where, str) else where))


def _condition(text: str, flag: str) -> Condition:
    splits = [
        Condition(column, sign[0].replace("<>", "!="), text[sign.end() :])
        for sign in re.finditer("[!<>]?=|<>|[<>]", text)
        if (column := text[: sign.start()].strip())
    ]
    column, equals, value = text.partition("=")
    plain = [Condition(column.strip(), "=", value)] if equals and column.strip() else []
    if not (splits or plain) or (equals and not plain):
        raise UsageError(
            f'{flag}: "{text}" is not COL=VALUE, as in category=cafe, nor a comparison, as in "year>=2020".'
        )
    likeliest = next((split for split in splits if "=" in split.operator), (splits or plain)[0])
    return Condition(likeliest.column, likeliest.operator, likeliest.value, (*plain, *splits))
