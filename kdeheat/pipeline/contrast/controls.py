"""Rows of --over that are a whole population, in polygons or at points, and not a sample of controls."""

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


def polygon_population(source: PointSource, reading: ReadOptions) -> Population | None:
    """If the rows are polygons with weights. `source` was opened with `reading`."""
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
    return None


@dataclass(frozen=True)
class CensusPoints:
    """A Population: weighted points, such as addresses with their residents."""

    source: PointSource
    name: str = "--over"

    def load(self, region: Region | None, sampling: Sampling, run: Run) -> tuple[Dataset, float]:
        dataset = load_within(self.source, region, run)
        return dataset, dataset.totals.weight
