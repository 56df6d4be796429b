"""Writing the page: a scene's data as JSON, with the script and the style, in one HTML file."""

from __future__ import annotations

import json
import re
from dataclasses import asdict, replace
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from kdeheat.errors import InputError
from kdeheat.geo.towns import TOWNS_CREDIT
from kdeheat.maps import coasts
from kdeheat.maps.basemap import NONE
from kdeheat.maps.page.bands import FADING_STEPS, PageBand, warped_bands
from kdeheat.maps.page.ground import PageGround, page_ground
from kdeheat.maps.page.packing import Levels
from kdeheat.maps.page.ranking import listed
from kdeheat.maps.page.shapes import extent_of, layer_of
from kdeheat.maps.page.streets import street_warnings, streets_of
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
    warped = warped_bands(scene, scene.picture, levels) if scene.picture else None
    extent = warped.extent if warped else extent_of(scene.marks)
    bands = warped.bands if warped else _bands_of_marks(scene)
    ground = None if basemap == NONE else page_ground(extent)
    recipe = surface.recipe
    data = {
        "streets": streets_of(basemap),
        "ground": ground,
        "extent": extent,
        "frame": asdict(warped.canvas) if warped else None,
        "bands": bands,
        "fadingSteps": FADING_STEPS,
        "rankingTitle": _ranking_title(scene),
        "by": recipe.by if recipe else None,
        "isTimeline": bool(recipe and recipe.every),
        "levels": levels.packed(),
        "faintest": levels.faintest,
        "areAmounts": surface.zero_is_empty,
        "hasBoundary": bool(recipe and recipe.has_boundary),
        "classes": [_classes(each) for each in scene.classes],
        "layers": [layer_of(each, scene.bands, levels, (extent[0] + extent[2]) / 2) for each in scene.marks],
    }
    caption = [*scene.caption.splitlines(), *(warped.notes if warped else ()), _credits(ground, bands)]
    page = Template(_asset("page.html")).substitute(
        title=escape(printable(title or _title(surface))),
        caption="".join(f"<p>{escape(printable(line))}</p>" for line in caption if line),
        style=_asset("page.css"),
        # With no "<" in it, no text can end the element or begin a comment.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        script=_script("main.js", set()),
    )
    warnings = [*(warped.warnings if warped else ()), *street_warnings(basemap)]
    if (size := path.write_bytes(page.encode())) > MAILABLE_BYTES:
        warnings.append(
            f"The page takes {size / 1e6:.0f} MB, which may be too much to mail. Map less, or fewer bands."
        )
    return warnings


def _bands_of_marks(scene: Scene) -> list[PageBand]:
    rankings = scene.ranking or [()] * len(scene.bands)
    if any(marks.kind == "streets" for marks in scene.marks):  # the town would be the same for them all
        rankings = [[replace(each, name=each.name or "(no name)") for each in band] for band in rankings]
    return [
        PageBand(name=scene.surface.band_name(band), pixels=None, fading=None, hotspots=listed(ranking))
        for band, ranking in zip(scene.bands, rankings, strict=True)
    ]


def _ranking_title(scene: Scene) -> str:
    kinds = {marks.kind for marks in scene.marks}
    if "streets" in kinds:
        return "Densest streets"
    if "zones" in kinds:
        return "Highest zones"
    # "Hotspots" would sound like the finding of a test.
    return "Hotspots" if scene.surface.contrast is None or "hotspots" in kinds else "Highest places"


def _credits(ground: PageGround | None, bands: list[PageBand]) -> str:
    credits = [coasts.CREDIT] if ground and ground["sheets"] else []
    if ground or any(band["hotspots"] for band in bands):
        credits.append(TOWNS_CREDIT)
    return " ".join(credits)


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
