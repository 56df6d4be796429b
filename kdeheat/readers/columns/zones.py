"""A column that gives each row a zone or a CRS of its own, though all rows are read in one."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pyproj

from kdeheat.readers.columns import names
from kdeheat.readers.table import Cells, Mask, Table
from kdeheat.readers.values.cells import label, labels
from kdeheat.readers.values.numbers import MISSING

_ZONE_NAME = r"zon[ae]|\b(?:utm|huso|fus[oe]|fuseau|sone|strefa|streifen|dilim|kaista)|зона|带|帯"
_CODE_NAME = r"epsg|srid|wkid|projection|\b[cs]rs\b"
_SYSTEM_NAME = rf"{_CODE_NAME}|spcs(?: zone)?$|state ?plane(?: zone)?$|coord\w* sys|系番号|座標系|坐标系"
_ZONE = re.compile(r"(?:.*(?:ZONE|UTM)\W*|[A-Z ]{3,9})?0?([1-5]?\d|60)(?:\.0)? ?([C-X])?(?:ORTH|OUTH)?")
_EPSG_CODE = re.compile(r"(?:EPSG:)?(\d{4,5})(?:\.0)?()")
_ANY_TEXT = re.compile(r"(.+)()")
_MOST_ZONES = 6  # in a column of zones that have no numbers


@dataclass(frozen=True)
class ZoneColumn:
    """A column that gives each row's zone, such as 10N, or its EPSG code."""

    column: int
    form: re.Pattern[str]
    own: str  # what the form's first group is in a row that fits the CRS
    other_hemisphere: str = ""  # its letters

    @classmethod
    def of(cls, table: Table, crs: pyproj.CRS) -> ZoneColumn | None:
        zone = re.search(r"(?i)zone (\d+)([NS]?)", crs.name)
        for column, name in enumerate(map(names.words, table.columns)):
            is_system = re.search(_SYSTEM_NAME, name) is not None
            if not (is_system or re.search(_ZONE_NAME, name)):
                continue
            texts = [text for cell in table.head[column] if (text := label(cell)) not in MISSING]
            if re.search(_CODE_NAME, name) and _parsed(texts, _EPSG_CODE) and (code := crs.to_epsg()):
                return cls(column, _EPSG_CODE, str(code))
            if zone and (cells := _parsed(texts, _ZONE)):
                letters = {letter for _, letter in cells}
                # Zones of fares or of the police also have numbers, but seldom only those next to the CRS's.
                are_next = all(abs(number - int(zone[1])) <= 3 for number, _ in cells)
                if is_system or "utm" in name or are_next or letters <= {"N", "S"}:
                    return cls(column, _ZONE, zone[1], _other_hemisphere(zone[2], letters))
            # Such as "North" in Washington North, or "IX" in Japan. Else the first row is taken to fit.
            title = re.sub(r" \(\w+\)$", "", crs.name).upper()  # without its unit
            own = [text for text in texts if title.endswith(f" {text.upper()}")]
            if (own or (is_system and texts)) and len(set(texts)) <= _MOST_ZONES:
                return cls(column, _ANY_TEXT, (own or texts)[0].upper())
        return None

    def differs(self, cells: Cells) -> Mask:
        def is_other(text: str) -> bool:
            match = text not in MISSING and self.form.fullmatch(text.upper())
            return bool(match and (match[1] != self.own or (match[2] or "?") in self.other_hemisphere))

        found = labels(cells)
        return np.array([is_other(name) for name in found.names], np.bool_)[found.codes]


def _parsed(texts: list[str], form: re.Pattern[str]) -> list[tuple[int, str]]:
    """The number and the letter of each text; none unless nearly all have the form."""
    matches = [match for text in texts if (match := form.fullmatch(text.upper()))]
    return [(int(match[1]), match[2] or "") for match in matches] if len(matches) > 0.9 * len(texts) else []


def _other_hemisphere(own: str, letters: set[str]) -> str:
    """UTM's bands run from C in the south to X. S is also one in the north, unless it stands beside N."""
    if own == "S":
        return "NPQRTUVWX"
    if own == "N":
        return "CDEFGHJKLMS" if "N" in letters else "CDEFGHJKLM"
    return ""
