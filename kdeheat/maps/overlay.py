"""The user's own streets, districts or points, to be drawn on a map."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyproj

from kdeheat.errors import InputError
from kdeheat.geo.transform import LONLAT
from kdeheat.maps.scene import Marks


def one_or_more(given: object) -> list[Any]:
    """The value of a keyword that takes one thing, or several in a list, or None."""
    if isinstance(given, list | tuple):
        return list(given)
    return [] if given is None else [given]


def overlay_sources(given: object) -> tuple[object, ...]:
    """A Path or the data itself, for each overlay. A missing file is found now, before the work."""
    sources = tuple(
        Path(each) if isinstance(each, str | os.PathLike) else each for each in one_or_more(given)
    )
    for source in sources:
        if isinstance(source, Path) and not source.exists():
            raise InputError(f"--overlay: there is no file {source}. Check its name and folder.")
    return sources


def read_overlays(sources: Sequence[object], crs: pyproj.CRS | None) -> tuple[list[Marks], list[str]]:
    """Marks and warnings. An overlay is in `crs` if it names none and is not plainly in degrees."""
    from kdeheat.readers.options import ReadOptions
    from kdeheat.readers.roles import OVERLAY
    from kdeheat.readers.shapes import read_shapes
    from kdeheat.readers.values.cells import as_list

    marks: list[Marks] = []
    warnings: list[str] = []
    for number, source in enumerate(sources, 1):
        shapes = read_shapes(source, ReadOptions(role=OVERLAY), "any", crs, with_attributes=True)
        labels: list[str] = []
        table = shapes.attributes
        if table is not None and "name" in (columns := [name.lower() for name in table.column_names]):
            cells = as_list(table.column(columns.index("name")).combine_chunks())
            labels = ["" if cell is None else str(cell).strip() for cell in cells]
        if isinstance(source, Path):
            name = source.stem.replace("_", " ")
        else:
            name = f"Overlay {number}" if len(sources) > 1 else "Overlay"
        marks.append(Marks("overlay", name, list(shapes.in_crs(LONLAT)), labels))
        warnings += shapes.warnings
    return marks, warnings
