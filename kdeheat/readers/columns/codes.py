"""Places that are written as codes, which kdeheat names but does not decode."""

from __future__ import annotations

import re

from kdeheat.readers.columns.names import words
from kdeheat.readers.table import Table, shown
from kdeheat.readers.values.cells import label
from kdeheat.readers.values.numbers import MISSING

_PLUS = "[2-9CFGHJMPQRVWX]"
_EVEN_DIGITS = r"(?:(?:\d\d){2,5}|\d{2,5} \d{2,5})"
_QGIS = "the Lat Lon Tools plug-in of QGIS"
_OS = "Ordnance Survey's batch converter"
# What each is, the form of its cells, a word that its column's name must have, and a way to decode it.
_CODES = [
    ("H3 cells", r"(?i)8[0-9a-f]{14}", "", "h3.cell_to_latlng in Python"),
    ("H3 cells", r"[56]\d{17}", r"\bh 3|hex", "h3.int_to_str and h3.cell_to_latlng in Python"),
    ("plus codes", rf"(?i){_PLUS}{{4,8}}0*\+{_PLUS}*(?:[ ,].*)?", "", _QGIS),
    ("MGRS references", rf"(?i)\d\d? ?[C-X] ?[A-Z]{{2}} ?{_EVEN_DIGITS}", "", _QGIS),
    ("OS grid references", rf"(?i)[HNOST][A-HJ-Z] ?{_EVEN_DIGITS}", "", _OS),
    (
        "OS grid references",
        rf"(?i)[HNOST]?[A-HJ-Z] ?(?:{_EVEN_DIGITS}|\d\d[A-Z]?)",
        "grid|tetrad|hectad",
        _OS,
    ),
    ("geohashes", r"(?i)[0-9b-hjkmnp-z]{3,12}", "hash|^gh", "pygeohash.decode in Python"),
    ("geohashes", r"(?=.*[g-z])(?=.*\d)[0-9b-hjkmnp-z]{5,12}", "", "pygeohash.decode in Python"),
    ("quadkeys", r"[0-3]{6,23}", "quad", "mercantile.quadkey_to_tile in Python"),
    ("Maidenhead locators", r"(?i)[A-R]{2}\d\d(?:[A-X]{2})?", "grid|loc|qth", _QGIS),
    ("packed angles", r"\d{4,7}(?:\.\d+)? ?[NSEW]", "lat|lon", "degrees + minutes / 60 + seconds / 3600"),
]


def coded_places(table: Table, columns: tuple[int, ...] = ()) -> str | None:
    """Words on the first of these columns, or of all, that is nearly all codes."""
    for column in columns or range(len(table.columns)):
        name = table.columns[column]
        cells = [text for cell in table.head[column][:30] if (text := label(cell)) not in MISSING]
        for kind, form, word, decoder in _CODES:
            codes = [cell for cell in cells if re.fullmatch(form, cell)]
            if len(codes) > 0.8 * len(cells) and re.search(word, words(name)):
                return (
                    f'Column "{shown(name)}" seems to hold {kind}, such as {shown(codes[0])}. '
                    f"Decode them into columns of longitude and latitude, as with {decoder}."
                )
    return None
