"""A figure's legend: the colours with their values, and the marks with their names. Lengths are in inches."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PatchCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from kdeheat.maps.figure.fonts import HATCH, HATCH_COLOUR, MUTED
from kdeheat.maps.figure.marks import BARRIER_FILL, BOUNDARY, EMPTY_STREET, Pen, PlacedMarks
from kdeheat.maps.figure.panel import Panels
from kdeheat.maps.figure.text import TextStyle, box_of, write
from kdeheat.maps.legend import Legend
from kdeheat.maps.palettes import hex_colour
from kdeheat.maps.scale import Scale

_SYMBOL_WIDTH = 0.22
_SYMBOL_HEIGHT = 0.14
_INDENT = _SYMBOL_WIDTH + 0.08
_MEANING_COLUMN = 1.3
_SWATCH_EDGE = "#00000055"
_HEADING = TextStyle(8.5, weight="bold")
_LABEL = TextStyle(8, lines=3)
_MEANING = TextStyle(6.8, MUTED)
_NOTE = TextStyle(7, MUTED, lines=12)


class LegendRow(NamedTuple):
    symbol: Callable[[float, float], Artist]
    """Given its top left corner."""
    label: str
    meaning: str | None = None


def draw_legend(
    figure: Figure, corner: tuple[float, float], panels: Panels, width: float, *, is_level: bool
) -> float:
    """Down from `corner`: in a column, highest first, or in rows, lowest first. Returns its bottom."""
    left, top = corner
    scale = panels.scene.scale
    legend = panels.scene.legend
    if legend.title:
        top = box_of(write(figure, corner, legend.title, width, _HEADING)).y0 - 0.08
    classes = []
    if legend.ticks:
        # The labels at the ends of a level bar stick out beyond it.
        level = (left + 0.1, top - 0.17, min(width - 0.4, 4.5), 0.14)
        box = level if is_level else (left, top - 2.3, 0.17, 2.2)
        _draw_bar(figure.add_axes(box), scale, legend, is_level=is_level)
        top = box[1] - (0.3 if is_level else 0.18)
    else:
        classes = [
            LegendRow(partial(_swatch, each.colour), each.label, each.meaning) for each in legend.entries
        ]
    if any(layer.marks.values is not None for layer in panels.layers):
        classes.insert(0, LegendRow(partial(_stroke, replace(EMPTY_STREET, width=1)), "0"))
    if scale.baseline is None and any((values == 0).any() for _, values in panels.zones):
        classes.insert(0, LegendRow(partial(_swatch, "none"), "0"))
    if classes:
        if not is_level:
            top = _draw_rows(figure, (left, top), classes[::-1], width, is_level=False)
        elif any(row.meaning for row in classes) and width < 3 * _MEANING_COLUMN:
            top = _draw_table(figure, (left, top), classes[::-1], width)
        else:
            top = _draw_rows(figure, (left, top), classes, width, is_level=True)
        top -= 0.06
    if others := _other_rows(panels):
        top = _draw_rows(figure, (left, top), others, width, is_level=is_level) - 0.06
    if legend.note:
        top = box_of(write(figure, (left, top), legend.note, width, _NOTE)).y0 - 0.06
    return top


def _other_rows(panels: Panels) -> list[LegendRow]:
    """A plain legend keeps only the names that the user gave."""
    legend = panels.scene.legend
    layers = [layer for layer in panels.layers if layer.marks.values is None]
    if legend.is_plain:
        return [_row_of(layer) for layer in layers if layer.marks.kind == "overlay"]
    rows = []
    if legend.faded:
        rows.append(LegendRow(partial(_fading, hex_colour(panels.scene.scale.colours[-1])), legend.faded))
    if legend.no_data:
        rows.append(LegendRow(_hatched, legend.no_data))
    rows += map(_row_of, layers)
    if panels.has_boundary:
        rows.append(LegendRow(partial(_stroke, BOUNDARY), "Boundary"))
    return rows


def _row_of(layer: PlacedMarks) -> LegendRow:
    if layer.fills:
        return LegendRow(partial(_swatch, BARRIER_FILL, edge=layer.pen.colour), layer.marks.name)
    if layer.has_lines:
        return LegendRow(partial(_stroke, layer.pen), layer.marks.name)
    return LegendRow(partial(_dot, layer.pen, max(layer.dot_size, 2.0)), layer.marks.name)


def _label_width(figure: Figure, rows: list[LegendRow], most: float) -> float:
    trials = [write(figure, (0, 0), row.label, most, _LABEL) for row in rows]
    widest = max(box_of(trial).width for trial in trials)
    for trial in trials:
        trial.remove()
    return widest


def _draw_rows(
    figure: Figure, corner: tuple[float, float], rows: list[LegendRow], width: float, *, is_level: bool
) -> float:
    """Returns their bottom. Level rows are in columns of one width, and run down each in turn."""
    left, top = corner
    gap = 0.12
    step = width + gap
    if is_level:
        step = _INDENT + _label_width(figure, rows, width - _INDENT) + gap + 0.02
        if any(row.meaning for row in rows):
            step = max(step, _MEANING_COLUMN)
    lines = math.ceil(len(rows) / max(1, int((width + gap) / step)))
    columns = math.ceil(len(rows) / lines)
    step = min((width + gap) / columns, 1.4 * step)
    for line in range(lines):
        bottoms = [
            _draw_row(figure, (left + column * step, top), row, step - gap - _INDENT)
            for column, row in enumerate(rows[line::lines])
        ]
        top = min(bottoms) - 0.05
    return top


def _draw_table(figure: Figure, corner: tuple[float, float], rows: list[LegendRow], width: float) -> float:
    """For a narrow figure: each meaning beside its label. Returns the bottom."""
    left, top = corner
    label_width = _label_width(figure, rows, width / 2 - _INDENT) + 0.01
    indent = _INDENT + label_width + 0.1
    for row in rows:
        bottom = _draw_row(figure, (left, top), row._replace(meaning=None), label_width)
        meaning = write(figure, (left + indent, top - 0.015), row.meaning or "", width - indent, _MEANING)
        top = min(bottom, box_of(meaning).y0) - 0.03
    return top


def _draw_row(figure: Figure, corner: tuple[float, float], row: LegendRow, width: float) -> float:
    left, top = corner
    figure.add_artist(row.symbol(left, top))
    bottom = box_of(write(figure, (left + _INDENT, top), row.label, width, _LABEL)).y0
    if row.meaning:
        bottom = box_of(write(figure, (left + _INDENT, bottom), row.meaning, width, _MEANING)).y0 - 0.02
    return min(bottom, top - _SYMBOL_HEIGHT)


def _swatch(colour: str, left: float, top: float, edge: str = _SWATCH_EDGE) -> Rectangle:
    corner = left, top - _SYMBOL_HEIGHT
    return Rectangle(corner, _SYMBOL_WIDTH, _SYMBOL_HEIGHT, facecolor=colour, edgecolor=edge, lw=0.4)


def _fading(colour: str, left: float, top: float) -> Artist:
    opacities = (0.6, 0.4, 0.25, 0.12)
    step = _SYMBOL_WIDTH / len(opacities)
    stripes = [
        Rectangle((left + index * step, top - _SYMBOL_HEIGHT), step, _SYMBOL_HEIGHT, fc=(colour, alpha), lw=0)
        for index, alpha in enumerate(opacities)
    ]
    return PatchCollection([*stripes, _swatch("none", left, top)], match_original=True)


def _hatched(left: float, top: float) -> Artist:
    corner = left, top - _SYMBOL_HEIGHT
    return Rectangle(corner, _SYMBOL_WIDTH, _SYMBOL_HEIGHT, fc="none", ec=HATCH_COLOUR, lw=0.4, hatch=HATCH)


def _stroke(pen: Pen, left: float, top: float) -> Artist:
    return pen.line([left, left + _SYMBOL_WIDTH], [top - _SYMBOL_HEIGHT / 2] * 2)


def _dot(pen: Pen, size: float, left: float, top: float) -> Artist:
    return pen.dots([left + _SYMBOL_WIDTH / 2], [top - _SYMBOL_HEIGHT / 2], size)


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
