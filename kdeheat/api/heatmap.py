"""From points to a finished map: `density`, with its defaults chosen for a reader."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack, cast

from kdeheat.api.density import density_plan
from kdeheat.api.jobs import make_raster
from kdeheat.api.keywords import given, parsed, takes
from kdeheat.api.results.raster import Raster, raster_files
from kdeheat.errors import UsageError
from kdeheat.geo.globe import metres_per_unit
from kdeheat.maps.classes import Colouring
from kdeheat.maps.options import ANIMATION_SUFFIXES, PAGE_SUFFIXES, MapOptions
from kdeheat.maps.overlay import one_or_more
from kdeheat.maps.raster_files import RasterFiles
from kdeheat.options.commands.grid import DensityKeywords
from kdeheat.options.commands.map import MAP
from kdeheat.options.output import StorageKeywords
from kdeheat.options.record import record_choices
from kdeheat.paths import input_paths
from kdeheat.pipeline.bands.settings import Banding
from kdeheat.pipeline.framing import Framing
from kdeheat.pipeline.settings import Run
from kdeheat.surface import Surface
from kdeheat.writers.atomic import named
from kdeheat.writers.storage import Storage

_KINDS = {
    **dict.fromkeys((".png", ".pdf", ".svg"), "figure"),
    **dict.fromkeys(PAGE_SUFFIXES, "html"),
    **dict.fromkeys((".tif", ".tiff"), "out"),
    **dict.fromkeys(ANIMATION_SUFFIXES, "animate"),
}
"""For each ending of an output, the keyword of `density` that writes it."""
_LEAST_WITH_COASTS_M = 15_000


@takes(MAP)
def heatmap(points: object, **keywords: Unpack[DensityKeywords]) -> Raster:
    """A finished map of points. This is `kdeheat map`.

    It is `density`, with the frame, the CRS, the bandwidth and the classes chosen for a reader. A keyword
    that is given overrules the choice. The frame may leave out up to 10% of the weight, if that shows the
    rest much larger.

    Returns
    -------
    Raster
        Its summary's `outside_frame` is the share of the weight that lies outside the frame.

    Examples
    --------
    >>> from kdeheat import Points
    >>> east = [500_000 + 50 * step for step in range(20)] + [700_000]
    >>> raster = heatmap(Points(east, [0, 300, 600] * 7, crs="EPSG:32631"))
    >>> round(raster.summary()["outside_frame"] * 21)
    1
    """
    colours = _colours(keywords)
    record_choices(**colours)
    colouring = parsed(Colouring.parse, {**keywords, **colours})
    files = _files(keywords, colouring)
    has_bands = parsed(Banding.parse, keywords).has_bands
    framing = Framing(has_bands=has_bands, are_shapes=bool(keywords["lines"] or keywords.get("areas")))
    plan = density_plan(points, keywords, framing)

    def plan_in_colour(run: Run) -> Surface:
        surface = plan(run)
        record_choices(**framing.keywords)
        report = surface.report.extended(notes=_notes(surface, files))
        recipe = surface.recipe
        if recipe and recipe.outside_frame is None:  # there were no rows, with --allow-empty
            recipe = replace(recipe, outside_frame=0.0)
        return replace(surface, recipe=recipe, report=report, colours=cast(dict[str, str], colouring.given()))

    # With nothing to write, the colours are kept with the raster, for `plot` and `write`.
    job = cast(Any, {**keywords, **dict.fromkeys(("out", *colouring.given())), "png": True})
    return make_raster(plan_in_colour, job, input_paths(points), has_bands=has_bands, files=files)


def _notes(surface: Surface, files: RasterFiles | None) -> Iterator[str]:
    grid = surface.grid
    assert grid.crs is not None
    span_m = max(grid.width * grid.res_x, grid.height * grid.res_y) * metres_per_unit(grid.crs)
    maps = files.maps if files else MapOptions()
    if maps.figures and span_m < _LEAST_WITH_COASTS_M and not (maps.look.basemap or maps.overlays):
        yield "For streets under the figure, add --basemap osm, which uses the network; or --overlay FILE."


def _colours(keywords: DensityKeywords) -> dict[str, str]:
    """Five classes by volume, in `heat`, as far as the user's own options leave room for that."""
    chosen = {}
    if all(keywords.get(name) is None for name in ("classify", "breaks", "max")):
        chosen["classify"] = "rounded"
    palette = keywords["palette"] or "heat"
    if isinstance(palette, str) and not {",", ":"} & set(palette):
        is_counted = keywords["breaks"] is not None or str(keywords["classify"]).lower() == "continuous"
        chosen["palette"] = palette if is_counted else f"{palette}:5"
    return chosen


def _files(keywords: DensityKeywords, colouring: Colouring) -> RasterFiles | None:
    """Each of `out` is written by its ending. None if there is nothing to write."""
    paths: dict[str, list[Any]] = {kind: [] for kind in _KINDS.values()}
    for name in one_or_more(keywords["out"]):
        paths[_KINDS[named(name, "--out", *_KINDS).suffix.lower()]].append(name)
    for kind in ("figure", "html", "animate"):
        if (name := keywords.get(kind)) is not None:
            paths[kind].append(name)
    single = {}
    for kind, noun in (("out", "GeoTIFF"), ("html", "web page"), ("animate", "animation")):
        if len(paths[kind]) > 1:
            raise UsageError(
                f"{paths[kind][0]} and {paths[kind][1]} would be the same {noun}. Give only one."
            )
        single[kind] = next(iter(paths[kind]), None)

    as_density = {**keywords, **colouring.given(), **single, "figure": paths["figure"]}
    if single["out"] is not None:
        return raster_files(single["out"], as_density)
    if names := given(StorageKeywords, keywords):
        raise UsageError(f"--{names[0]} is for a GeoTIFF. Add --out map.tif, or leave it out.")
    if keywords["png"] is True:
        raise UsageError('There is no GeoTIFF to put the PNG beside. Give a name, as in png="plain.png".')
    maps = parsed(MapOptions.parse, as_density)
    png = named(cast(Path, keywords["png"]), "--png", ".png") if keywords["png"] else None
    if not (maps.paths or png):
        return None
    return RasterFiles(
        None, png, False, keywords["overwrite"], parsed(Storage.parse, keywords), colouring, maps
    )
