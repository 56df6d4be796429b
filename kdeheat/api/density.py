"""From points to a raster: read, project, choose the bandwidth and the grid, estimate, write."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kdeheat.geo.extent import GridRequest
from kdeheat.grid import STRIP_CELLS
from kdeheat.machine.threads import Progress
from kdeheat.pipeline.cells import CellSource
from kdeheat.pipeline.layout import lay_out
from kdeheat.pipeline.model import describe, fit
from kdeheat.pipeline.settings import Settings
from kdeheat.surface import Raster

if TYPE_CHECKING:
    from kdeheat.maps.raster_files import Written


def density(
    points: Any,
    *,
    bandwidth: float | str | None = None,
    kernel: str = "quartic",
    adaptive: bool = False,
    boundary: Any = None,
    edge: str | None = None,
    method: str = "auto",
    values: str = "density",
    area_unit: str | None = None,
    res: float | str | None = None,
    size: int | None = None,
    bounds: Sequence[float] | None = None,
    bbox: Sequence[float] | None = None,
    like: Raster | str | PathLike[str] | None = None,
    dst_crs: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
    client: Any = None,
) -> Raster:
    """The kernel density of `points`: Points, what `open_points` gives, a path, or a table.

    The keywords are the flags of `kdeheat grid`. `progress(stage, share_done)` is called during long work,
    and `client` is a `distributed.Client` to compute on. A raster of more than 8 million cells is computed
    when it is written, or when its `values` are asked for.

    >>> from kdeheat import Points
    >>> point = Points([500_000], [0], crs="EPSG:32631")
    >>> round(float(density(point, bandwidth="1km", res=20, values="count").values.sum()), 4)
    1.0
    """
    settings = Settings.parse(
        bandwidth=bandwidth,
        kernel=kernel,
        adaptive=adaptive,
        boundary=boundary,
        edge=edge,
        method=method,
        values=values,
        area_unit=area_unit,
    )
    request = grid_request(res=res, size=size, bounds=bounds, bbox=bbox, like=like, dst_crs=dst_crs)
    raster = planned(points, settings, request, threads, progress, client)
    return raster.loaded() if raster.grid.cells * raster.band_count <= STRIP_CELLS else raster


def grid_request(*, like: Raster | str | PathLike[str] | None = None, **options: Any) -> GridRequest:
    if like is None or isinstance(like, Raster):
        return GridRequest.parse(like=None if like is None else like.grid, **options)
    from kdeheat.readers.raster import read_grid

    return replace(GridRequest.parse(like=read_grid(like), **options), paths=(Path(like),))


def planned(
    points: Any,
    settings: Settings,
    request: GridRequest,
    threads: int | None,
    progress: Progress | None,
    client: Any,
) -> Raster:
    """The raster with everything settled, and no cell computed yet."""
    model = fit(points, settings, request.crs, threads, progress, client, has_extent=request.has_extent)
    grid, warnings = lay_out(model, request)
    cells = CellSource(model, grid, progress)
    report = model.dataset.report.extended(warnings=warnings)
    report = replace(report, paths=(*report.paths, *request.paths))
    return Raster(grid, cells, model.recipe, cells.band_names, report)


def write(raster: Raster, path: str | PathLike[str], **options: Any) -> Written:
    """Write the raster's files from the place where its cells are computed."""
    if isinstance(raster.source, CellSource) and hasattr(raster.source.store, "client"):
        from kdeheat.pipeline.cluster import write_on_cluster

        return write_on_cluster(raster, raster.source, Path(path), options)
    from kdeheat.maps.raster_files import write_raster

    return write_raster(raster, path, **options)


def summary(raster: Raster, written: Written | None) -> dict[str, Any]:
    """What `grid --json` prints. Without `written`, for a dry run."""
    grid, recipe, report = raster.grid, raster.recipe, raster.report
    assert recipe is not None
    assert grid.crs is not None
    bands: list[dict[str, Any]] = [{"name": name, "max": None, "peak": None} for name in raster.band_names]
    if written:
        report = report.extended(notes=written.notes, warnings=written.warnings)
        bands = [{"name": b.name, "max": b.max, "peak": _place(b.peak)} for b in written.bands if bands]
    unit = grid.crs.axis_info[0].unit_name
    return {
        **describe(recipe, report, grid.crs),
        "res": grid.res_x,
        "res_unit": {"metre": "m", "degree": "deg", "foot": "ft"}.get(unit, unit),
        "width": grid.width,
        "height": grid.height,
        "bounds": list(grid.bounds),
        "unit": recipe.unit,
        "max": written and written.max,
        "peak": written and _place(written.peak),
        "bands": bands,
        "png_reduction": written and written.png_reduction,
        "dry_run": written is None,
        "outputs": [str(path) for path in written.paths] if written else [],
    }


def _place(lonlat: tuple[float, float] | None) -> dict[str, float] | None:
    return lonlat and {"lon": lonlat[0], "lat": lonlat[1]}
