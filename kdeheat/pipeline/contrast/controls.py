"""What the rows of --over are: a sample of controls, or a whole population in polygons or at points."""

from __future__ import annotations

from dataclasses import dataclass

from kdeheat.geo.region import Region
from kdeheat.pipeline.areas.polygons import CountPolygons
from kdeheat.pipeline.areas.sampling import Population, Sampling
from kdeheat.pipeline.load import Dataset, load_within
from kdeheat.pipeline.settings import Run
from kdeheat.readers.inputs import Source
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.source import PointSource
from kdeheat.readers.table import listed
from kdeheat.readers.weighted_shapes import polygons_of


def controls_in(source: PointSource, reading: ReadOptions, *, is_census: bool) -> PointSource | Population:
    """Polygons with weights are always a population. `source` was opened with `reading`."""
    shapes = None if reading.no_weight else polygons_of(source, reading)
    if shapes and shapes.report.weight_column:
        return CountPolygons.of(shapes, reading.role)
    if shapes and isinstance(source, Source):
        first = source.inputs[0]
        columns = f": {listed(shapes.numeric_columns)}" if shapes.numeric_columns else ""
        first.layout.warnings.append(
            f"Each polygon of {first.table.name} counts as one control, at its centroid. "
            f"If they hold a population, name its column with --over-weight{columns}."
        )
    return CensusPoints(source) if is_census else source


@dataclass(frozen=True)
class CensusPoints:
    """A Population: weighted points, such as addresses with their residents."""

    source: PointSource
    name: str = "--over"

    def load(self, region: Region | None, sampling: Sampling, run: Run) -> tuple[Dataset, float]:
        dataset = load_within(self.source, region, run)
        return dataset, dataset.totals.weight
