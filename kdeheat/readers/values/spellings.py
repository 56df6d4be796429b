"""The ways in which people write a date or a time of day, as regular expressions.

They look only at the outline of a cell, in which every digit is a 0, so one match serves all the cells of
that outline. A group is named for the field that it holds. `first` and `second` are a day and a month, in
either order.
"""

from __future__ import annotations

import re
import unicodedata
from functools import cache

from kdeheat.errors import UsageError

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = """
    january januar janner janvier enero gennaio janeiro januari
    february februar fevrier febrero febbraio fevereiro februari
    march marz maerz mrz mars marzo marco maart mrt
    april avril abril aprile
    may mai mayo maggio maio mei
    june juni juin junio giugno junho
    july juli juillet julio luglio julho
    august aout agosto augustus
    september septembre septiembre settembre setembro
    october oktober octobre octubre ottobre outubro
    november novembre noviembre novembro
    december dezember decembre diciembre dicembre dezembro
"""
_AFTERNOON = ("p", "下午", "午後", "오후")

_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_YEAR = "(?P<year>0000)"
_ANY_YEAR = "(?P<year>0000|00)"
_MONTH, _DAY = "(?P<month>00?)", r"(?P<day>00?)(?:st|nd|rd|th|er|\.)?"
_MARK = r"(?:[-/]|\. ?| )"
_GAP = r"(?:[-/,]? ?| de )"
_WEEKDAY = r"(?:[^\W\d_]{2,13}\.?,? )??"
_HALF = r"[ap]\.? ?m\.?|[ap]\b"
_ZONE = r"(?: ?(?:Z|(?:UTC|GMT)?(?:[+-]00?(?::?00)?)?|(?-i:[A-Z]{1,4}T))(?: [A-Z]{3,4}| ?[(\[].*[)\]])?)"
_CLOCK = (
    r"(?:(?P<cjk_half>上午|下午|午前|午後|오전|오후) ?)?(?P<hour>00?)"
    r"(?:(?:[:.h时時点시] ?|(?=00))(?P<minute>00|(?<=\D)0)[分분]?"
    r"(?:(?:[:.]| ?)(?P<seconds>00|(?<=:)0)(?:[.,:](?P<fraction>0{1,3})0*)?[秒초]?)?|[h时時点시])?"
    rf"(?: ?(?P<half>{_HALF}))?{_ZONE}(?: ?Uhr)?"
)
_THEN_CLOCK = rf"(?:(?:[T:_]|,? | at | - |(?<=日)){_CLOCK}|Z|[+-]00:00)?"
_DATES = (
    rf"{_YEAR}(?:{_MARK}|:){_MONTH}(?:{_MARK}|:){_DAY}{_THEN_CLOCK}",
    rf"{_WEEKDAY}(?P<first>00?){_MARK}(?P<second>00?){_MARK}{_ANY_YEAR}\.?{_THEN_CLOCK}",
    rf"{_YEAR}(?P<month>00)(?P<day>00)(?:[T_]| ){_CLOCK}",
    rf"{_YEAR} ?[年년](?: ?{_MONTH} ?[月월](?: ?{_DAY} ?[日일号]{_THEN_CLOCK})?)?",
    rf"{_WEEKDAY}{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_THEN_CLOCK}",
    rf"{_WEEKDAY}{_NAME}{_GAP}{_DAY}(?:[-/]|, ?| ){_ANY_YEAR}{_THEN_CLOCK}",
    rf"{_WEEKDAY}{_NAME} {_DAY} {_CLOCK} {_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY}{_THEN_CLOCK})?",
    rf"{_YEAR}[-/M]{_MONTH}",
    rf"{_MONTH}[-/.]{_YEAR}",
    rf"{_NAME}{_GAP}{_ANY_YEAR}",
    rf"{_YEAR}{_GAP}Q(?P<quarter>0)",
    rf"Q(?P<quarter>0){_GAP}{_YEAR}",
    rf"{_YEAR}{_GAP}W(?P<week>00?)(?:-(?P<weekday>0))?",
)
_NUMBERS = (
    r"(?P<grouped>0{1,3}(?:[,.'\s]000)+)",  # as in 2,023: no date is a number below 1000
    "(?P<number>-?0+(?:[.,]0+)?)",
    r"\\?/Date\((?P<unix_ms>-?0+)(?:[+-]0000)?\)\\?/",
)
_CODES = {
    "Y": _YEAR,
    "y": "(?P<year>00)",
    "m": _MONTH,
    "j": "(?P<yearday>0{1,3})",
    "M": "(?P<minute>00?)",
    "S": "(?P<seconds>00?)",
    "f": "(?P<fraction>0{1,3})0*",
    "p": f"(?P<half>{_HALF})",
    "%": "%",
    **dict.fromkeys("de", " ?(?P<day>00?)"),
    **dict.fromkeys("HI", "(?P<hour>00?)"),
    **dict.fromkeys("bBh", _NAME),
    **dict.fromkeys("aA", r"[^\W\d_]+\.?"),
    **dict.fromkeys("zZ", _ZONE),
}
_SHORTHANDS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%R": "%H:%M", "%D": "%m/%d/%y"}
_PADDING = r"""[\s='"\ufeff\u200e\u200f]*"""

UNIX_FORMAT = "%s"

Spellings = tuple[re.Pattern[str], ...]


def _compiled(*patterns: str) -> Spellings:
    """A space stands for any run of blanks."""
    loose = (pattern.replace(" ", r"(?:\s+)") for pattern in patterns)
    return tuple(re.compile(f"(?i){_PADDING}(?:{pattern}){_PADDING}") for pattern in loose)


@cache
def date_spellings(time_format: str | None = None) -> Spellings:
    """All that are known; or the one that strftime codes give, and ISO, as which date cells arrive."""
    if time_format is None or time_format == UNIX_FORMAT:
        return _compiled(*_DATES, *_NUMBERS)
    return _compiled(_from_codes(time_format), _DATES[0])


@cache
def clock_spellings() -> Spellings:
    """A time of day may come with a date: spreadsheets give it one in 1899."""
    return _compiled(r"(?P<number>0+|0[.,]0{3,})", _CLOCK, *_DATES)


def _from_codes(time_format: str) -> str:
    def pattern(piece: str) -> str:
        if not piece.startswith("%"):
            return " " if piece.isspace() else re.escape(re.sub(r"\d", "0", piece))
        if piece[-1] not in _CODES or len(piece) == 1:
            raise UsageError(
                f'--time-format: "{piece}" is not a known code. Use %Y, %y, %m, %b, %d, %j, %H, %I, %M, %S, '
                "%f, %p, %a and %z, or %s alone."
            )
        return _CODES[piece[-1]]

    pieces = re.findall(r"(?s)%[-#]?.?|.", re.sub("%.", lambda m: _SHORTHANDS.get(m[0], m[0]), time_format))
    whole = "".join(map(pattern, pieces))
    fields = re.findall(r"\(\?P<(\w+)>", whole)
    has_month = "month" in fields or "name" in fields
    if "year" not in fields or len(set(fields)) < len(fields) or ("day" in fields and not has_month):
        raise UsageError(
            f'--time-format: "{time_format}" does not spell a date. Give strftime codes, each once, such as '
            "%d/%m/%Y: %m is the month and %M the minute. In a Windows batch file, write each % twice."
        )
    has_clock = not {"hour", "minute", "seconds", "fraction", "half"}.isdisjoint(fields)
    return whole if has_clock else whole + _THEN_CLOCK


@cache
def month_number(name: str) -> int:
    """From 1, for a month's name or its first three letters or more; 0 for any other word."""
    word = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode().rstrip(".")
    months = enumerate(_MONTHS.strip().splitlines(), 1)
    found = [number for number, names in months if any(each.startswith(word) for each in names.split())]
    return found[0] if len(found) == 1 and len(word) >= 3 else 0


def is_afternoon(half: str) -> bool:
    return half.lower().startswith(_AFTERNOON)
