"""Conditions on a column, such as category=cafe or year>=2020, as the user wrote them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from kdeheat.errors import UsageError
from kdeheat.options.kinds import ColumnName, Where

_QUOTED_NAME = r'"(?:[^"]|"")+"'
_QUOTED_TEXT = r"'(?:[^']|'')*'"
_NAME = rf"(?:{_QUOTED_NAME}|\b\w+\b)"
_LITERAL = rf"(?:{_QUOTED_TEXT}|[-+]?[\w.:][-\w.:]*)"
_OPERATOR = r"(?:[!<>=]?=|<>|[<>]|(?:NOT\s+)?IN(?=\s*\()|IS(?:\s+NOT)?\b)"
_OPERAND = rf"(?:{_LITERAL}|\(\s*{_LITERAL}(?:\s*,\s*{_LITERAL})*\s*\))"
_TERM = rf"{_NAME}\s*{_OPERATOR}\s*{_OPERAND}"
_SQL_OPERATORS = {"==": "=", "<>": "!=", "IN": "=", "NOT IN": "!=", "IS": "=", "IS NOT": "!="}


@dataclass(frozen=True)
class Condition:
    column: ColumnName
    operator: str  # =, !=, <, <=, > or >=
    value: str
    readings: tuple[Condition, ...] = ()
    """Every way to split the text, since a column's name may hold a sign. The first with a column counts."""
    is_quoted: bool = False
    """The value was written in single quotes."""


def parse_conditions(where: Where, flag: str = "--where") -> tuple[Condition, ...]:
    """From "COL=VALUE" or the like, several of those, or a mapping of columns to their values."""
    if isinstance(where, Mapping):
        return tuple(
            Condition(column, "=", "" if value is None else str(value))
            for column, values in where.items()
            for value in (values if isinstance(values, list | tuple | set) else [values])
        )
    texts = [where] if isinstance(where, str) else map(str, where)
    return tuple(each for text in texts for each in _from_qgis(text, flag) or [_condition(text, flag)])


def _from_qgis(text: str, flag: str) -> list[Condition]:
    """The conditions in an expression such as "kind" = 'cafe' AND "year" >= 2020; none if it is not one."""
    terms = re.fullmatch(rf"\s*{_TERM}(?:\s+(?:AND|OR)\s+{_TERM})*\s*", text, re.IGNORECASE)
    if not terms or not ("'" in text or '"' in text):
        is_plain = re.fullmatch(rf"\s*{_QUOTED_NAME}\s*[!<>=][^'\"]*", text)  # as in "kind" = two words
        if re.match(rf"[\s(]*{_QUOTED_NAME}\s", text) and not is_plain:
            raise _unsupported(text, flag)
        return []
    conditions = []
    equated = []  # the column of each term with = or IN
    for term in re.finditer(rf"({_NAME})\s*({_OPERATOR})\s*({_OPERAND})", text, re.IGNORECASE):
        column = _unquoted(term[1], '"')
        operator = _SQL_OPERATORS.get(" ".join(term[2].upper().split()), term[2])
        if operator == "=":
            equated.append(column)
        for literal in re.findall(_LITERAL, term[3], re.IGNORECASE):
            conditions.append(_split(column, operator, "" if literal.upper() == "NULL" else literal))
    # Conditions are alternatives just if they are equalities on one column, so no other OR can be kept.
    unquoted = re.sub(f"{_QUOTED_NAME}|{_QUOTED_TEXT}", "", text)
    joins = {word.upper() for word in re.findall(r"(?i)\s(AND|OR)\s", unquoted)}
    if "AND" in joins and (twice := [name for name in equated if equated.count(name) > 1]):
        raise UsageError(
            f'{flag}: the expression {text} gives "{twice[0]}" two values with AND, which no row has at '
            "once. For either of them, use OR or IN."
        )
    if "OR" in joins and {(each.column, each.operator) for each in conditions} != {
        (conditions[0].column, "=")
    }:
        raise _unsupported(text, flag)
    return conditions


def _unquoted(text: str, quote: str) -> str:
    inner = re.fullmatch(f"(?s){quote}(.*){quote}", text.strip())
    return inner[1].replace(2 * quote, quote) if inner else text


def _unsupported(text: str, flag: str) -> UsageError:
    return UsageError(
        f"{flag}: the expression {text} is not supported. It may have =, !=, <, <=, >, >=, IN and IS NULL, "
        "joined by AND. For others, filter the layer first."
    )


def _condition(text: str, flag: str) -> Condition:
    splits = [
        _split(column, sign[0].replace("<>", "!="), text[sign.end() :])
        for sign in re.finditer("[!<>]?=|<>|[<>]", text)
        if (column := text[: sign.start()].strip())
    ]
    column, equals, value = text.partition("=")
    plain = [_split(column.strip(), "=", value)] if equals and column.strip() else []
    if not (splits or plain) or (equals and not plain):
        raise UsageError(
            f'{flag}: "{text}" is not COL=VALUE, as in category=cafe, nor a comparison, as in "year>=2020".'
        )
    likeliest = next((split for split in splits if "=" in split.operator), (splits or plain)[0])
    return replace(likeliest, column=_unquoted(str(likeliest.column), '"'), readings=(*plain, *splits))


def _split(column: str, operator: str, value: str) -> Condition:
    inner = _unquoted(value, "'")
    return Condition(column, operator, inner, is_quoted=inner != value)
