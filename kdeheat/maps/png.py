"""The PNG: one pixel a cell, or for a very large grid one pixel for the highest cell of each square."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from PIL import Image

from kdeheat.geo.orientation import Orientation
from kdeheat.grid import Grid
from kdeheat.maps.scale import Scale
from kdeheat.surface import Cells

MAX_PIXELS = 30_000_000


def reduction_for(grid: Grid, pixels: int) -> int:
    """The fewest cells along a pixel's side that leave at most `pixels`."""
    side = math.isqrt(grid.cells // pixels) or 1
    while math.ceil(grid.width / side) * math.ceil(grid.height / side) > pixels:
        side += 1
    return side


def reduced_grid(grid: Grid, side: int) -> Grid:
    """With one cell for each square of `side` cells."""
    width, height = math.ceil(grid.width / side), math.ceil(grid.height / side)
    return replace(grid, res_x=grid.res_x * side, res_y=grid.res_y * side, width=width, height=height)


class Picture:
    """One band, given strip by strip, with each square of `reduction` cells a side reduced to its highest."""

    def __init__(self, reduction: int) -> None:
        self.strips: list[Cells] = []
        self.reduction = reduction
        self._rows = 0

    def add(self, strip: Cells) -> None:
        # These first rows complete the squares that the last strip began.
        owed = -self._rows % self.reduction
        self._rows += len(strip)
        if owed:
            last = self.strips[-1][-1:]
            np.fmax(last, _highest(strip[:owed], self.reduction), out=last)
        if len(strip) > owed:
            self.strips.append(_highest(strip[owed:], self.reduction))


def _highest(cells: Cells, side: int) -> Cells:
    """Of each square, ignoring NoData."""
    for _ in range(2 if side > 1 else 0):  # down the rows, then down those of the transpose
        highest = cells[::side].copy("K")
        for offset in range(1, min(side, len(cells))):
            rows = cells[offset::side]
            np.fmax(highest[: len(rows)], rows, out=highest[: len(rows)])
        cells = highest.T
    return cells


def png_files(
    pictures: Iterable[Picture], scale: Scale, orientation: Orientation, threads: int
) -> Iterator[bytes]:
    """Each is encoded while the next is fetched, which for a band that must be read again takes longer."""
    if threads == 1:
        yield from (_png_file(picture, scale, orientation) for picture in pictures)
        return
    with ThreadPoolExecutor(1) as encoder:
        encoding = None
        for picture in pictures:
            if encoding:
                yield encoding.result()
            encoding = encoder.submit(_png_file, picture, scale, orientation)
        if encoding:
            yield encoding.result()


def _png_file(picture: Picture, scale: Scale, orientation: Orientation) -> bytes:
    classes = [scale.classes(strip) for strip in picture.strips]
    image = Image.fromarray(orientation.cells(classes[0] if len(classes) == 1 else np.concatenate(classes)))
    image.putpalette(bytes(3) + b"".join(map(bytes, scale.colours)))
    file = io.BytesIO()
    image.save(file, "PNG", transparency=0, compress_level=2)
    return file.getvalue()
