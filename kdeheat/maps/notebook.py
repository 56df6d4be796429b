"""Results as a notebook shows them: a small map, its legend and a table, in HTML. It needs no matplotlib."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterator, Mapping, Sequence
from html import escape

import numpy as np
import shapely
from PIL import Image, ImageDraw

from kdeheat.geo.choice import crs_label
from kdeheat.geo.globe import period
from kdeheat.geo.orientation import upright
from kdeheat.geo.transform import LONLAT, transform
from kdeheat.geo.units import format_number
from kdeheat.maps.classes import Colouring, colouring_of, scale_of
from kdeheat.maps.legend import legend_of
from kdeheat.maps.preview import coloured_pixels, legend_rows
from kdeheat.maps.scale import Scale
from kdeheat.maps.scene import Marks
from kdeheat.points import Floats
from kdeheat.surface import Surface

_SHOWN_PIXELS = 250_000
_SHOWN_BANDS = 6
_SHOWN_ROWS = 10
_NUMBERED = 30
_DRAWN_SIDE = 800
"""Twice what is shown, which smooths the lines."""
_INK = (29, 38, 40)
_EMPTY = (240, 241, 240)
_EDGE = (150, 160, 160)

TableRows = Sequence[Mapping[str, object]]


def raster_html(surface: Surface) -> str:
    """The first few bands."""
    shown = range(min(surface.band_count, _SHOWN_BANDS))
    colouring = colouring_of(surface, Colouring())
    scale = None
    panels = []
    for band in shown:
        if scale is None or surface.recipe is None:
            scale = scale_of(surface, band, colouring)
        height = 320 if len(shown) == 1 else 200
        panels.append(_panel(_cells(surface, band, scale), surface.band_name(band), height))
        if surface.recipe is None or band == shown[-1]:
            panels.append(_legend(legend_of(scale, surface).title, legend_rows(surface, scale)))
    grid = surface.grid
    facts = f"{grid.width:,} x {grid.height:,} cells; {crs_label(grid.crs) if grid.crs else 'no CRS'}"
    if surface.band_count > len(shown):
        facts += f"; the first {len(shown)} of {surface.band_count} bands"
    return f"<div>{_side_by_side(panels)}{_small_print([facts], surface.warnings)}</div>"


def marks_html(
    surface: Surface, scale: Scale, marks: Marks, records: TableRows, warnings: Sequence[str]
) -> str:
    """The first band of the marks' own values, or else of the surface under them; and a table."""
    grid = upright(surface.crs).grid(surface.grid)
    zoom = _DRAWN_SIDE / max(grid.width, grid.height)
    size = max(1, round(grid.width * zoom)), max(1, round(grid.height * zoom))
    image = Image.new("RGBA", size, "white")
    if marks.values is None:
        image.alpha_composite(_cells(surface, 0, scale).resize(size, Image.Resampling.NEAREST))
    _draw_marks(image, surface, scale, marks)
    # Shares that were measured on so small a picture would be rough.
    rows = [(colour, text.partition(": the ")[0]) for colour, text in legend_rows(surface, scale)]
    panels = [_panel(image, surface.band_name(0), 360), _legend(legend_of(scale, surface).title, rows)]
    return f"<div>{_side_by_side(panels)}{table_html(records, warnings)}</div>"


def table_html(records: TableRows, warnings: Sequence[str]) -> str:
    """The first rows, less the columns that are blank throughout."""
    shown = records[:_SHOWN_ROWS]
    names = [name for name in (shown[0] if shown else ()) if any(row[name] is not None for row in shown)]
    lines = ["".join(f"<th>{escape(name)}</th>" for name in names)]
    lines += ["".join(f"<td>{escape(_cell(name, row[name]))}</td>" for name in names) for row in shown]
    facts = [f"The first {len(shown)} of {len(records):,} rows."] if len(records) > len(shown) else []
    table = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table>{table}</table>{_small_print(facts if shown else ['No rows.'], warnings)}"


def _cell(name: str, value: object) -> str:
    if isinstance(value, float):
        return f"{value:.5f}" if name.rpartition("_")[2] in ("lon", "lat") else format_number(value)
    return "" if value is None else str(value)


def _cells(surface: Surface, band: int, scale: Scale) -> Image.Image:
    pixels, _ = coloured_pixels(surface, band, scale, _SHOWN_PIXELS)
    return Image.fromarray(upright(surface.crs).cells(pixels))


def _draw_marks(image: Image.Image, surface: Surface, scale: Scale, marks: Marks) -> None:
    pen = ImageDraw.Draw(image)
    shapes = np.fromiter(marks.geometries, object, len(marks.geometries))
    if marks.values is None:
        for _, line in _lines(shapes, surface, image.size):
            pen.line(line, _INK, 2)
    else:
        classes = scale.classes(marks.values[0])
        colours = [_EMPTY, *scale.colours]
        if marks.kind == "zones":  # the largest first, so that one in another's hole is not covered
            parts, zones = shapely.get_parts(shapes, return_index=True)
            outlines = shapely.polygons(shapely.get_exterior_ring(parts))
            order = np.argsort(-shapely.area(outlines))
            for part, line in _lines(outlines[order], surface, image.size):
                pen.polygon(line, colours[classes[zones[order[part]]]], _EDGE)
        else:
            order = np.argsort(classes, kind="stable")
            lines = list(_lines(shapes[order], surface, image.size))
            widths = 1 + 6 * classes[order].astype(int) // len(scale.colours)
            for shape, line in lines:  # a rim, so that the palest class shows on white
                pen.line(line, _EDGE, int(widths[shape]) + 2)
            for shape, line in lines:
                pen.line(line, colours[classes[order[shape]]], int(widths[shape]))
    if marks.kind == "hotspots":
        spots = shapely.point_on_surface(shapes[:_NUMBERED])
        places = _pixels(shapely.get_coordinates(spots), surface, image.size).tolist()
        for label, (x, y) in reversed(list(zip(marks.labels, places, strict=False))):
            pen.text((x, y), label, _INK, anchor="mm", font_size=24, stroke_width=3, stroke_fill="white")


def _lines(shapes: np.ndarray, surface: Surface, size: tuple[int, int]) -> Iterator[tuple[int, list[float]]]:
    """Each line or ring in pixels, with the index of its shape."""
    outlines = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
    lines, owners = shapely.get_parts(outlines, return_index=True)
    pixels = _pixels(shapely.get_coordinates(lines), surface, size)
    ends = np.cumsum(shapely.get_num_coordinates(lines))
    for owner, line in zip(owners.tolist(), np.split(pixels, ends[:-1]), strict=False):
        if len(line) > 1 and np.isfinite(line).all():
            yield owner, line.ravel().tolist()


def _pixels(lonlat: Floats, surface: Surface, size: tuple[int, int]) -> Floats:
    """Shapes from a raster with no CRS are in its own coordinates."""
    grid = upright(surface.crs).grid(surface.grid)
    west, south, east, north = grid.bounds
    x, y = lonlat.T
    if grid.crs is not None:
        x, y = transform(x, y, LONLAT, grid.crs)
        if turn := period(grid.crs):
            x = x - turn * np.round((x - (west + east) / 2) / turn)
    return np.column_stack(((x - west) / (east - west), (north - y) / (north - south))) * size


def _panel(image: Image.Image, name: str | None, height: int) -> str:
    file = io.BytesIO()
    image.save(file, "PNG")
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    style = f"height:{height}px;object-fit:contain;background:#fff;border:1px solid #ccc"
    return f'<div>{escape(name or "")}<br><img alt="Map" src="{source}" style="{style}"></div>'


def _legend(title: str, rows: Sequence[tuple[str, str]]) -> str:
    swatches = "".join(f'<br><span style="color:{colour}">■</span> {escape(text)}' for colour, text in rows)
    return f"<div><br><b>{escape(title)}</b>{swatches}</div>"


def _side_by_side(panels: Sequence[str]) -> str:
    return f'<div style="display:flex;flex-wrap:wrap;gap:1em">{"".join(panels)}</div>'


def _small_print(facts: Sequence[str], warnings: Sequence[str]) -> str:
    lines = [*facts, *(f"Warning: {warning}" for warning in warnings)]
    return f"<small>{'<br>'.join(map(escape, lines))}</small>"
