"""The files of a test, which lie beside its raster: the p of each cell, and the outlines."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from kdeheat.errors import InputError
from kdeheat.maps.scene import Marks
from kdeheat.maps.style import write_sealed
from kdeheat.maps.vector_style import significance_style, style_beside
from kdeheat.statistics import Statistics
from kdeheat.surface import Significance, SignificantArea, Surface
from kdeheat.writers.atomic import Staging
from kdeheat.writers.geotiff import GeoTiff
from kdeheat.writers.storage import Storage, placed_strips
from kdeheat.writers.tags import to_tags

if TYPE_CHECKING:
    from kdeheat.writers.vectors import Layer

_FIELDS: dict[str, type] = {"kind": str, "area_km2": float, "test": str, "alpha": float}


def significance_paths(tif: Path) -> tuple[Path, Path]:
    """risk.tif gives risk_p.tif and risk_significant.geojson."""
    return tif.with_stem(f"{tif.stem}_p"), tif.with_name(f"{tif.stem}_significant.geojson")


def significance_layer(significance: Significance) -> Layer:
    from kdeheat.writers.vectors import Layer

    contrast = significance.p.contrast
    areas = significance.areas
    assert contrast is not None
    rows = ((area.kind, area.area_km2, contrast.test, contrast.alpha) for area in areas)
    properties = [dict(zip(_FIELDS, row, strict=True)) for row in rows]
    return Layer("significant", _FIELDS, properties, [area.polygon for area in areas], "EPSG:4326")


def significance_marks(surface: Surface) -> list[Marks]:
    areas = surface.significance.areas if surface.significance else ()
    # The test is of the risk, whose sign a difference need not have.
    subject = "risk " if surface.recipe and surface.recipe.values == "difference" else ""
    return [
        Marks(kind, f"{subject}significantly {kind}", [area.polygon for area in areas if area.kind == kind])
        for kind in dict.fromkeys(area.kind for area in areas)
    ]


def stage_significance(significance: Significance, tif: Path, storage: Storage, staging: Staging) -> None:
    from kdeheat.writers.vectors import stage_layer

    cells, outlines = significance_paths(tif)
    p = significance.p
    statistics = Statistics()
    with staging.file(cells) as staged, GeoTiff(staged, p, storage, to_tags(p.recipe, {}), 1) as tiff:
        for band, top, strip in placed_strips(p, [0], None):
            stored = strip.astype(storage.dtype)  # a p too small for its type is as good as 0
            tiff.write(band, top, stored)
            statistics.add(stored)
        tiff.finish([statistics])
    stage_layer(significance_layer(significance), outlines, staging)


def stage_outline_style(tif: Path, overwrite: bool, staging: Staging) -> list[str]:
    """Returns warnings."""
    style, warnings = style_beside(significance_paths(tif)[1], (), overwrite)
    if style:
        with staging.file(style) as staged:
            write_sealed(significance_style(), staged)
    return warnings


def with_files_beside(surface: Surface, tif: Path) -> Surface:
    """A tested raster that has been read, with what its test wrote; or with a warning, if that is gone."""
    contrast = surface.contrast
    if not (contrast and contrast.test and surface.recipe and surface.recipe.values != "p"):
        return surface
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    from kdeheat.analysis.outlines import multipolygon
    from kdeheat.readers.raster import read_surface

    cells, outlines = significance_paths(tif)
    try:
        p = read_surface(cells)
        features = json.loads(outlines.read_bytes())["features"]
        areas = [
            SignificantArea(
                properties["kind"], multipolygon(shape(feature["geometry"])), float(properties["area_km2"])
            )
            for feature in features
            if (properties := feature["properties"])["kind"] in ("high", "low")
        ]
        is_own = p.contrast is not None and replace(p.contrast, baseline=contrast.baseline) == contrast
    except (InputError, OSError, ValueError, LookupError, TypeError, AttributeError, ShapelyError):
        is_own = False
    if not is_own:
        warning = (
            f"{cells.name} and {outlines.name} of this test are not beside {tif}, so it has no outlines."
        )
        return replace(surface, report=surface.report.extended(warnings=[warning]))
    report = replace(surface.report, paths=(*surface.report.paths, cells, outlines))
    return replace(surface, report=report, significance=Significance(p, areas))
