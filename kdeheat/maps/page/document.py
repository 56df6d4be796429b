"""Writing the page: a scene's data as JSON, with the script and the style, in one HTML file."""

from __future__ import annotations

import json
import re
from dataclasses import asdict
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from kdeheat.errors import InputError
from kdeheat.maps.page.bands import warped_bands
from kdeheat.maps.page.packing import Levels
from kdeheat.maps.page.shapes import UNITS, extent_of, layer_of
from kdeheat.maps.page.streets import streets_of
from kdeheat.maps.scene import Classes, Scene
from kdeheat.surface import Surface
from kdeheat.writers.text import printable

MAILABLE_BYTES = 20_000_000

_IMPORT = re.compile(r'^import [^;]*? from "\./(\w+\.js)";\n', re.MULTILINE)


def write_page(scene: Scene, title: str | None, basemap: str | None, path: Path) -> list[str]:
    """Returns warnings."""
    surface = scene.surface
    if scene.picture and surface.crs is None:
        raise InputError("The raster has no CRS, so --html cannot place it on a map. Use --figure.")
    levels = Levels.of([classes.scale for classes in scene.classes], surface.zero_is_empty)
    bands = warped_bands(scene, scene.picture, levels) if scene.picture else None
    extent = bands.extent if bands else extent_of(scene.marks)
    recipe = surface.recipe
    data = {
        "streets": streets_of(basemap),
        "extent": extent,
        "frame": bands.frame if bands else None,
        "bands": [
            {
                "name": surface.band_name(band),
                "pixels": bands.pixels[index] if bands else None,
                "hotspots": bands.hotspots[index] if bands else [],
            }
            for index, band in enumerate(scene.bands)
        ],
        "by": recipe.by if recipe else None,
        "isTimeline": bool(recipe and recipe.every),
        "levels": levels.packed(),
        "faintest": levels.faintest,
        "areAmounts": surface.zero_is_empty,
        "hasBoundary": bool(recipe and recipe.edge),
        "kind": recipe.values if recipe else None,
        "classes": [_classes(each) for each in scene.classes],
        "units": UNITS,
        "layers": [layer_of(each, scene.bands, levels, (extent[0] + extent[2]) / 2) for each in scene.marks],
    }
    caption = [*scene.caption.splitlines(), *(bands.notes if bands else ())]
    page = Template(_asset("page.html")).substitute(
        title=escape(printable(title or _title(surface))),
        caption="".join(f"<p>{escape(printable(line))}</p>" for line in caption),
        style=_asset("page.css"),
        # With no "<" in it, no text can end the element or begin a comment.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        script=_script("main.js", set()),
    )
    size = path.write_bytes(page.encode())
    heavy = f"The page takes {size / 1e6:.0f} MB, which may be too much to mail. Map less, or fewer bands."
    return [*(bands.warnings if bands else ()), *[heavy] * (size > MAILABLE_BYTES)]


def _title(surface: Surface) -> str:
    """The name of the file that was mapped, without its folder."""
    paths = surface.report.paths
    return paths[0].name if paths else "Map"


def _classes(classes: Classes) -> dict[str, object]:
    return {"name": classes.name, "breaks": classes.scale.breaks, **asdict(classes.legend)}


def _asset(name: str) -> str:
    return (files("kdeheat.maps.page") / "assets" / name).read_text("utf-8")


def _script(name: str, included: set[str]) -> str:
    """A module after those that it imports, as one text: a page on disk cannot import files."""
    if name in included:
        return ""
    included.add(name)
    text = _asset(name)
    return "".join(_script(other, included) for other in _IMPORT.findall(text)) + _IMPORT.sub("", text)
