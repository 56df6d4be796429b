"""One number, angle or pair of coordinates, as people write it.

A cell that holds nothing is BLANK (NaN), and one that holds something else is BAD (infinity).
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import SupportsFloat, cast

BLANK, BAD = math.nan, math.inf

MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "NaN", "nan", "\\N", "-", "<Null>")

_LONGEST = 200  # characters; beyond that no pattern is tried
_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "‘": "'", "′": "'", "´": "'", "`": "'", "″": '"', "”": '"', "“": '"'}
    | {"º": "°", "˚": "°", "\ufffd": "°", "٫": ".", "٬": " "}
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u202a\u202c")
)
_CURRENCY = re.compile(r"^([+-]?)(?:R?\$|[€£¥₩₽₹]) ?|[ ]?[$€£¥₩₽₹元円]$")
_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")
# Groups of three, or India's groups of two before the last.
_GROUPED = re.compile(
    r"([+-]?[1-9]\d{0,2}([., '])(?:(?:\d{3}\2)*|(?<=,)(?:\d\d,)+)\d{3})(?:(?!\2)([.,])(\d*))?"
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")

_HEMISPHERES = {
    "N": "north|n|北纬|北緯|북위|с\\.?[ ]?ш\\.?",
    "S": "south|s|南纬|南緯|남위|ю\\.?[ ]?ш\\.?",
    "E": "east|e|东经|東經|東経|동경|в\\.?[ ]?д\\.?",
    "W": "west|w|西经|西經|西経|서경|з\\.?[ ]?д\\.?",
}
_SIDE = "|".join(_HEMISPHERES.values())
_PART = r"\d{1,3}(?:[.,]\d+)?"
_ANGLE = (  # compiled on first use, as most files have none
    rf"""(?xi)(?P<before>{_SIDE})?\ ?(?P<sign>[+-])?\ ?(?P<degrees>{_PART})
    (?: (?:\ ?(?:[°度도d:]|deg)\ ?|[ -]) (?P<minutes>{_PART})
        (?: (?:\ ?['分분m:]\ ?|[ -]) (?P<seconds>{_PART}) (?:\ ?(?:"|''|秒|초)|(?P<s>(?<=\d)(?-i:s)))?
          | \ ?['分분m] )?
      | \ ?(?:[°度도]|deg) )?
    \ ?(?P<after>{_SIDE})?"""
)


def tidy(text: str) -> str:
    """Without padding, typographic signs or the marks that keep a number as text in Excel."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    text = " ".join(text.split()).removeprefix("=")
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] in "\"'" else text.removeprefix("'")


def parse_number(cell: object, decimal: str = ".") -> float:
    """The number in a cell. `decimal` only decides "1,234" and "1.234": other forms speak for themselves."""
    if cell is None:
        return BLANK
    if not isinstance(cell, str):
        try:
            return BAD if isinstance(cell, bytes) else float(cast(SupportsFloat, cell))
        except (TypeError, ValueError, OverflowError):
            return BAD
    text = _bare(cell)
    if text in MISSING:
        return BLANK
    if len(text) > _LONGEST:
        return BAD
    if text.endswith("%") and _PLAIN.fullmatch(share := text[:-1].strip()):  # as a spreadsheet holds it
        return float(share.replace(",", ".")) / 100
    if _PLAIN.fullmatch(text) and not is_doubtful(text, decimal):
        return float(text.replace(",", "."))
    if match := _GROUPED.fullmatch(text):
        return float(f"{match[1].replace(match[2], '')}.{match[4] or ''}")
    return BAD


def is_doubtful(cell: object, decimal: str) -> bool:
    """Is this read as thousands though it could be a fraction, like "1,234" where the decimal mark is "."?"""
    match = _EITHER.fullmatch(_bare(cell)) if isinstance(cell, str) else None
    return match is not None and match[1] != decimal


def decimal_mark(cells: Iterable[object]) -> str | None:
    """The decimal mark that most of these cells prove, if any does."""
    votes = {".": 0, ",": 0}
    for text in (_bare(cell) for cell in cells if isinstance(cell, str) and len(cell) < _LONGEST):
        marks = [c for c in text if c in votes]
        if not marks or _EITHER.fullmatch(text):
            continue
        if _PLAIN.fullmatch(text):
            votes[marks[0]] += 1
        elif match := _GROUPED.fullmatch(text):
            votes[match[3] or ("." if match[2] == "," else ",")] += 1
    return None if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


def has_whole_numbers(cells: Iterable[object]) -> bool:
    """Is any of these written as bare digits?"""
    return any(isinstance(cell, str) and cell.strip().isdecimal() for cell in cells)


def doubtful_fraction(cells: Sequence[object], decimal: str) -> str | None:
    """A cell such as "1.001", where bare digits and several of that form are all that the column has."""
    either = [
        text for text in dict.fromkeys(c for c in cells if isinstance(c, str)) if _EITHER.fullmatch(text)
    ]
    fractions = [text for text in either if decimal in text]
    is_doubt = len(fractions) > 2 and has_whole_numbers(cells) and decimal_mark(cells) is None
    return fractions[0] if is_doubt else None


def _bare(cell: str) -> str:
    if _PLAIN.fullmatch(cell):
        return cell
    text = _CURRENCY.sub(r"\1", tidy(cell))
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text  # accountants' minus


def hemisphere(text: str) -> str:
    """N, S, E or W, from that letter or a word for it; otherwise ""."""
    return next((k for k, words in _HEMISPHERES.items() if re.fullmatch(words, text, re.IGNORECASE)), "")


def parse_angle(cell: object) -> tuple[float, str]:
    """Degrees from 34.5, "34,5", "34°30'N" or "S 34 30 00", and the hemisphere letter if there is one."""
    if not isinstance(cell, str):
        return parse_number(cell), ""
    text = cell if _PLAIN.fullmatch(cell) else tidy(cell)
    if text in MISSING:
        return BLANK, ""
    if len(text) > _LONGEST:
        return BAD, ""
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", ".")), ""
    match = re.search(r"\d", text) and re.fullmatch(_ANGLE, text)
    if not match or (match["before"] and match["after"]):
        return BAD, ""
    side = match["before"] or match["after"] or ""
    if not side and match["s"] and "m" not in text:  # 34°30'15s is south; 34d30m15s is not
        side = "s"
    letter = side and hemisphere(side)
    parts = [part.replace(",", ".") for part in match.group("degrees", "minutes", "seconds") if part]
    values = [float(part) for part in parts]
    # Only the last part may have a fraction. Rounding can leave 60 seconds.
    if "." in "".join(parts[:-1]) or max(values[1:], default=0) > 60:
        return BAD, ""
    if match["sign"] == "-" and letter in ("N", "E"):
        return BAD, ""
    degrees = sum(value / 60**place for place, value in enumerate(values))
    return (-degrees if match["sign"] == "-" or letter in ("S", "W") else degrees), letter


def parse_pair(cell: str) -> tuple[float, float, bool]:
    """The two coordinates in one cell, and whether hemisphere letters put them in lon, lat order."""
    text = tidy(cell[-_LONGEST:])
    if text in MISSING or text in ("[]", "()", ","):
        return BLANK, BLANK, False
    if match := re.search(r"[(\[]([^()\[\]]*)[)\]]$", text):  # perhaps after an address
        text = match[1].strip()
    elif len(cell) > _LONGEST:
        return BAD, BAD, False
    text = text.removeprefix("geo:")
    for separator in (" ?[;/|] ?", ", ", " ?, ?", r"(?<=[NSEW]) (?=[\d-])", r" (?=[NSEW] ?\d)", " "):
        halves = re.split(separator, text)
        if len(halves) == 2 or (len(halves) == 3 and all("." in half for half in halves[:2])):  # a height
            first, one = parse_angle(halves[0])
            second, other = parse_angle(halves[1])
            if not math.isfinite(first + second):
                continue
            if not one and not other:
                return first, second, False
            lon_first = one in ("E", "W") or other in ("N", "S")
            if lon_first != (one in ("N", "S") or other in ("E", "W")):
                return (first, second, True) if lon_first else (second, first, True)
    return BAD, BAD, False
