"""Words on a figure that is nominally one inch square, so that every position is in inches."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass
from typing import Literal

from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from kdeheat.maps.figure.fonts import INK
from kdeheat.writers.text import printable


@dataclass(frozen=True)
class TextStyle:
    size: float
    colour: str = INK
    weight: Literal["normal", "bold"] = "normal"
    lines: int = 6
    """The most that a line may be wrapped to."""


def write(
    figure: Figure,
    at: tuple[float, float],
    text: str,
    width: float,
    style: TextStyle,
    *,
    upward: bool = False,
) -> Text:
    """Text wrapped to `width`, in any script, down from its top left corner or up from its bottom left."""
    lines = [printable(line) for line in text.splitlines()]
    artist = figure.text(
        *at,
        "\n".join(lines),
        va="bottom" if upward else "top",
        size=style.size,
        color=style.colour,
        weight=style.weight,
        linespacing=1.25,
    )
    characters = max(map(len, lines), default=0)
    while (taken := box_of(artist).width) > width:
        if (characters := min(characters - 1, math.ceil(characters * width / taken))) < 2:
            break
        wrapped = [
            textwrap.fill(line, characters, max_lines=style.lines, placeholder="…")
            if style.lines > 1
            else f"{line[: characters // 2]}…{line[-(characters // 2) :]}"  # names often differ at the end
            for line in lines
        ]
        artist.set_text("\n".join(wrapped))
    return artist


def box_of(text: Text) -> Bbox:
    assert text.figure is not None
    return text.get_window_extent().transformed(text.figure.dpi_scale_trans.inverted())
