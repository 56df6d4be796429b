"""Colour ramps, and the palettes that users type."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from kdeheat.errors import UsageError

Colour = tuple[int, int, int]

RAMPS = {
    "teal": "e4f9f5 30e3ca 11999e 40514e",
    # From matplotlib (CC0), reversed so that every ramp runs from pale to dark.
    "viridis": "fde725 addc30 5ec962 28ae80 21918c 2c728e 3b528b 472d7b 440154",
    "magma": "fcfdbf fec488 fc8961 e75263 b73779 832681 51127c 1d1147 000004",
    "cividis": "fee838 dec958 bcae6c 9b9476 7d7c78 61656f 434e6c 1a386f 00224e",
    "heat": "fff0b3 fdbb55 f2702b c4281c 70101e",
    "blues": "e1eefa 9cc6e8 4f94cd 1f5ca3 0c2c5e",
    "greys": "e8e8e8 1a1a1a",
}
DIVERGING = {
    # The middle is not white, so that it does not look like a cell with no value.
    "blue-red": "1d4f91 5b97c9 b0d1e6 f0ead0 f5b98f d9694a 9e1b2a",
    "teal-brown": "0b5d57 45a398 a9d8cd f0ead0 dfbf80 b57d32 6e4009",
}
PALETTES = RAMPS | DIVERGING
MAX_CLASSES = 255
"""With the transparent entry, what a PNG's palette holds. A continuous scale has this many steps."""


def hex_colour(colour: Colour) -> str:
    return "#" + bytes(colour).hex()


def blend(stops: Sequence[Colour], count: int) -> tuple[Colour, ...]:
    """`count` colours evenly along the ramp through `stops`. A single one is its dark end."""
    at = np.linspace(len(stops) - 1, 0, count)[::-1]
    red, green, blue = (np.interp(at, range(len(stops)), channel) for channel in np.transpose(stops))
    return tuple((round(r), round(g), round(b)) for r, g, b in zip(red, green, blue, strict=True))


def parse_palette(text: str) -> tuple[list[Colour], int | None]:
    """The ramp's stops, and the number of classes if the text sets it."""
    if "," in text:
        stops = [_parse_colour(item.strip()) for item in re.split(r",(?![^(]*\))", text)]
        count = len(stops)
    else:
        name, colon, number = text.strip().lower().partition(":")
        ramp = name.removesuffix("_r")
        if ramp not in PALETTES:
            raise UsageError(
                f'Unknown palette "{text}". Choose from {", ".join(PALETTES)}, '
                'or list two or more colours, as in "#fee8c8,orange,#b30000".'
            )
        stops = [_parse_colour(stop) for stop in PALETTES[ramp].split()][:: 1 if ramp == name else -1]
        if not colon:
            return stops, None
        count = int(number) if re.fullmatch("[0-9]{1,3}", number) else 0
    if not 2 <= count <= MAX_CLASSES:
        raise UsageError(f"--palette takes from 2 to {MAX_CLASSES} classes, as in viridis:7 or white,red.")
    return stops, count


def _parse_colour(text: str) -> Colour:
    if re.fullmatch("#?[0-9a-fA-F]{6}", text):
        channels = tuple(bytes.fromhex(text.lstrip("#")))
    else:
        from PIL import ImageColor

        try:
            channels = ImageColor.getrgb(text)
        except ValueError:
            channels = ()
    if len(channels) != 3 or max(channels) > 255:
        raise UsageError(f'--palette: "{text}" is not an opaque colour. Give a name, or a code like #11999e.')
    return channels[0], channels[1], channels[2]
