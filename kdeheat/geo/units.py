"""Lengths and areas as people write them."""

import math
import re

from kdeheat.errors import UsageError

METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}

SQUARE_METRES = {"km2": 1e6, "m2": 1.0, "ha": 1e4, "mi2": 1609.344**2, "acre": 4046.8564224}

_QUANTITY = re.compile(r"\s*([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|nan|inf)\s*([a-z]*)\s*")


def parse_quantity(value: str | float, flag: str, units: list[str]) -> tuple[float, str]:
    """A positive number and its unit, which is "m" if none is written."""
    match = _QUANTITY.fullmatch(str(value).lower()) if len(str(value)) < 100 else None
    if not match or (match[2] or "m") not in units:
        raise UsageError(
            f'{flag}: "{value}" is not a length. Give a number and one of {", ".join(units)}, as in 500m.'
        )
    number = float(match[1])
    if not 0 < number < math.inf:
        raise UsageError(f"{flag} must be a length above 0, such as 500m, not {value}.")
    if not 1e-9 <= number <= 1e9:
        raise UsageError(f"{flag}: {value} is no length on a map. Give one such as 500m.")
    return number, match[2] or "m"


def parse_length_m(value: str | float, flag: str) -> float:
    """Metres from 500, "500m", "2km", "0.5mi" or "300ft". A bare number is always metres."""
    number, unit = parse_quantity(value, flag, list(METRES))
    return number * METRES[unit]


def format_number(value: float, digits: int = 4) -> str:
    """For people: `digits` significant digits, whole numbers in full, with thousands separators."""
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def significant(value: float, digits: int) -> float:
    """Rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Such as "1 street" or "1,200 streets"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def format_length(metres: float) -> str:
    return f"{format_number(metres / 1000)} km" if metres >= 1000 else f"{format_number(metres)} m"


def format_duration(days: float) -> str:
    count, unit = (days, "day") if days >= 1 else (24 * days, "hour")
    plural = "" if count == 1 else "s"
    return f"{format_number(count)} {unit}{plural}"


def format_area_unit(area_unit: str) -> str:
    return area_unit.replace("2", "²")
