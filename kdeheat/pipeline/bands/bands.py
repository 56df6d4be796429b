"""The bands of one run, whatever is then computed for each."""

from __future__ import annotations

from dataclasses import dataclass, replace

from kdeheat.errors import UsageError
from kdeheat.estimate.periods import DAY_MS
from kdeheat.pipeline.load import Dataset
from kdeheat.pipeline.strips import Selection, every_point
from kdeheat.surface import Recipe


@dataclass(frozen=True)
class Bands:
    dataset: Dataset
    """The points as the `selections` need them, with what the user should be told of the bands."""
    selections: tuple[Selection, ...] = (every_point,)
    """For each band, what picks its points from a batch. There is at least one."""
    names: tuple[str, ...] = ()
    """Empty for one band of all the points."""
    points: tuple[int, ...] = ()
    """For each name, how many points are of that category, or in that period."""
    by: str | None = None
    """The columns that the bands come from."""
    every: str | None = None
    partly_covered: tuple[str, ...] = ()
    """The periods that reach well beyond the first time or the last."""
    time_bandwidth_ms: float | None = None
    unit_suffix: str = ""
    """What smoothing over time adds to the unit of a density: " per day"."""

    def __len__(self) -> int:
        return len(self.selections)

    def described(self, recipe: Recipe) -> Recipe:
        """The recipe of a density, with what these bands add to it."""
        if self.time_bandwidth_ms and recipe.values == "relative":
            raise UsageError("--values relative shares out one whole, which --time-bandwidth does not have.")
        return replace(
            recipe,
            by=self.by,
            every=self.every,
            band_points=self.points,
            partial_periods=self.partly_covered,
            time_bandwidth_days=self.time_bandwidth_ms and self.time_bandwidth_ms / DAY_MS,
            unit=recipe.unit + self.unit_suffix,
        )
