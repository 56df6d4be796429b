"""A figure's key: the colours with their values, and the marks with their names."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from kdeheat.maps.figure.fonts import HATCH_COLOUR, MUTED
from kdeheat.maps.figure.marks import BOUNDARY, EMPTY_STREET, Layer, Pen
from kdeheat.maps.figure.panel import HATCH, Panels
from kdeheat.maps.figure.text import Type, box_of, write
from kdeheat.maps.legend import Legend
from kdeheat.maps.palettes import hex_colour
from kdeheat.maps.scale import Scale

_SYMBOL = (0.22, 0.14)
_INDENT = _SYMBOL[0] + 0.08
_MEANING_COLUMN = 1.3
_HEADING, _LABEL, _MEANING = Type(8.5, weight="bold"), Type(8, lines=3), Type(6.8, MUTED)


class Row(NamedTuple):
    symbol: Callable[[float, float], Artist]
    """Given its top left corner."""
    label: str
    meaning: str | None = None


def draw_key(
    figure: Figure, corner: tuple[float, float], panels: Panels, width: float, is_level: bool
) -> float:
    """Down from `corner`: in a column, highest first, or in rows, lowest first. Returns its bottom."""
    (left, top), scale, legend = corner, panels.scene.scale, panels.scene.legend
    top = box_of(write(figure, corner, legend.title, width, _HEADING)).y0 - 0.08
    if legend.ticks:
        box = (left, top - 0.17, min(width, 4.5), 0.14) if is_level else (left, top - 2.3, 0.17, 2.2)
        _draw_bar(figure.add_axes(box), scale, legend, is_level=is_level)
        top, classes = box[1] - (0.3 if is_level else 0.18), []
    else:
        classes = [
            Row(partial(_swatch, entry.colour), entry.label, entry.meaning) for entry in legend.entries
        ]
    if any(layer.marks.values is not None for layer in panels.layers):
        classes.insert(0, Row(partial(_stroke, replace(EMPTY_STREET, width=1)), "0"))
    for rows in (classes if is_level else classes[::-1], _other_rows(panels)):
        if rows:
            top = _draw_rows(figure, (left, top), rows, width, is_level) - 0.06
    if legend.note:
        top = box_of(write(figure, (left, top), legend.note, width, Type(7.5, MUTED))).y0
    return top


def _other_rows(panels: Panels) -> list[Row]:
    rows = [_row_of(layer) for layer in panels.layers if layer.marks.values is None]
    if no_data := panels.scene.legend.no_data:
        rows.insert(0, Row(_hatched, no_data))
    return rows + [Row(partial(_stroke, BOUNDARY), "Boundary")] * panels.has_boundary


def _row_of(layer: Layer) -> Row:
    if layer.has_lines:
        return Row(partial(_stroke, layer.pen), layer.marks.name)
    return Row(partial(_dot, layer.pen, max(layer.dot_size, 2.0)), layer.marks.name)


def _draw_rows(
    figure: Figure, corner: tuple[float, float], rows: list[Row], width: float, is_level: bool
) -> float:
    """Returns their bottom. Level rows are in columns of one width."""
    left, top = corner
    step = width
    if is_level:
        trials = [write(figure, corner, row.label, width - _INDENT, _LABEL) for row in rows]
        step = _INDENT + max(box_of(trial).width for trial in trials) + 0.2
        for trial in trials:
            trial.remove()
        if any(row.meaning for row in rows):
            step = max(step, _MEANING_COLUMN)
    lines = math.ceil(len(rows) / max(1, int(width / step + 0.02)))
    columns = math.ceil(len(rows) / lines)
    step = max(step, min(width / columns, 1.3 * step))
    rooms = [step - 0.08] * (columns - 1) + [width - (columns - 1) * step + 0.15]
    for first in range(0, len(rows), columns):
        bottoms = [
            _draw_row(figure, (left + column * step, top), row, room - _INDENT)
            for column, (row, room) in enumerate(zip(rows[first : first + columns], rooms, strict=False))
        ]
        top = min(bottoms) - 0.05
    return top


def _draw_row(figure: Figure, corner: tuple[float, float], row: Row, width: float) -> float:
    left, top = corner
    figure.add_artist(row.symbol(left, top))
    bottom = box_of(write(figure, (left + _INDENT, top), row.label, width, _LABEL)).y0
    if row.meaning:
        meaning = row.meaning.replace(", ", ",\n", 1)
        bottom = box_of(write(figure, (left + _INDENT, bottom), meaning, width, _MEANING)).y0 - 0.02
    return min(bottom, top - _SYMBOL[1])


def _swatch(colour: str, left: float, top: float) -> Rectangle:
    return Rectangle((left, top - _SYMBOL[1]), *_SYMBOL, facecolor=colour, edgecolor="#00000055", lw=0.4)


def _hatched(left: float, top: float) -> Artist:
    return Rectangle((left, top - _SYMBOL[1]), *_SYMBOL, fc="none", ec=HATCH_COLOUR, lw=0.4, hatch=HATCH)


def _stroke(pen: Pen, left: float, top: float) -> Artist:
    return pen.line([left, left + _SYMBOL[0]], [top - _SYMBOL[1] / 2] * 2)


def _dot(pen: Pen, size: float, left: float, top: float) -> Artist:
    return pen.dots([left + _SYMBOL[0] / 2], [top - _SYMBOL[1] / 2], size)


def _draw_bar(axes: Axes, scale: Scale, legend: Legend, *, is_level: bool) -> None:
    places, labels = zip(*legend.ticks, strict=True)
    bar = axes.figure.colorbar(
        ScalarMappable(Normalize(0, 1), ListedColormap([hex_colour(colour) for colour in scale.colours])),
        cax=axes,
        orientation="horizontal" if is_level else "vertical",
        extend="max" if scale.is_exceeded else "neither",
    )
    bar.set_ticks(places, labels=labels)
    axes.tick_params(labelsize=8, width=0.5, length=2.5)
    axes.spines[:].set_linewidth(0.4)
