"""How long the paths around barriers will take, judged from a few points before the rest are begun."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from kdeheat.errors import UsageError
from kdeheat.estimate.barriers.shares import MANY_TRIANGLES
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.estimator import Estimator
from kdeheat.geo.units import format_duration
from kdeheat.machine.native import can_compile
from kdeheat.machine.threads import thread_count
from kdeheat.pipeline.settings import Run
from kdeheat.pipeline.store import Store
from kdeheat.points import Floats

_LONGEST_S = 3600
_SAMPLE = 64
_SAMPLE_S = 1.0  # the sample stops early if it has cost this much
_UNCOMPILED = 500  # times slower

# Seconds on one core, fitted to a river and to a town of houses. They are right within a factor of about 2.
_STEP_S = 3e-8
_PAIR_S = 1.5e-9  # of triangles, to find where they overlap
_ROW_S = 2.5e-9  # of one triangle
_CELL_S = 2.5e-9


@dataclass(frozen=True)
class BarrierWork:
    points: int
    """Those with a wall in reach."""
    paths_s: float
    """To find the paths of one, on average."""
    shares_s: float
    """To measure what its kernel keeps, if that is needed."""
    triangles: float
    walls: float
    """How many it has of each, on average."""
    reach_m: float
    cores: int

    @classmethod
    def of(cls, store: Store, estimator: Estimator, run: Run) -> BarrierWork | None:
        """None if no point has a wall in reach."""
        cores = sum(run.client.nthreads().values()) if run.client else thread_count(run.threads)
        found = store.map(partial(_some_near, estimator))
        points = sum(count for count, _ in found)
        if not points:
            return None
        x, y, bandwidths, stands_for = np.hstack([some for _, some in found])
        kernels = estimator.walled((x, y), bandwidths)
        steps = []
        triangles = []
        walls = []
        for point in np.random.default_rng(0).choice(len(x), _SAMPLE, p=stands_for / stands_for.sum()):
            ground = kernels.ground(np.array([point]))
            steps.append(ground.steps)
            triangles.append(len(ground.triangles))
            walls.append(kernels.counts[point])
            if sum(steps) * _STEP_S * _slowness() > _SAMPLE_S:
                break
        paths_s = float(np.mean(steps)) * _STEP_S
        overlaps_s = float(np.mean(np.minimum(triangles, MANY_TRIANGLES) ** 2)) * _PAIR_S
        return cls(
            points=points,
            paths_s=paths_s,
            shares_s=paths_s + overlaps_s if estimator.edge == "diggle" else 0.0,
            triangles=float(np.mean(triangles)),
            walls=float(np.mean(walls)),
            reach_m=estimator.kernel.reach * float(np.average(bandwidths**2, weights=stands_for)) ** 0.5,
            cores=max(cores, 1),
        )

    def seconds(self, cell_m: float, cells: int, passes: float) -> float:
        """On the clock, for so many sums over a grid with so many cells of this size."""
        reached = min((2 * self.reach_m / cell_m) ** 2, cells)
        sum_s = reached * _CELL_S + self.triangles * reached**0.5 * _ROW_S
        return self.points * (self.shares_s + passes * (self.paths_s + sum_s)) * _slowness() / self.cores

    def check(self, cell_m: float = np.inf, cells: int = 0, passes: float = 1, remedy: str = "") -> None:
        """Refuse a job that would take hours. Before there is a grid, only the paths count."""
        if (seconds := self.seconds(cell_m, cells, passes)) <= _LONGEST_S:
            return
        if not remedy and self.seconds(np.inf, 0, passes) < seconds / 2:
            remedy = "Give a larger --res, or a smaller --bandwidth."
        remedy = remedy or (
            "Simplify the barriers, as with `ogr2ogr -simplify`, keep only the large ones with "
            "--barriers-where, or give a smaller --bandwidth. Among buildings, `kdeheat network` is the tool."
        )
        hours = seconds / 3600
        duration = format_duration(round(hours / 24) if hours > 48 else round(hours) / 24)
        raise UsageError(
            f"Going around the barriers would take about {duration}, for the {self.points:,} points that "
            f"have one in reach. {remedy}"
        )


def _slowness() -> float:
    return 1 if can_compile() else _UNCOMPILED


def _some_near(estimator: Estimator, batch: Batch) -> tuple[int, Floats]:
    """How many points have a wall in reach; and of a few: x, y, bandwidth, and how many each stands for."""
    bandwidths = estimator.bandwidths(batch)
    near = np.flatnonzero(estimator.walled(batch.coords, bandwidths).counts)
    some = near[:: len(near) // _SAMPLE + 1]
    stands_for = np.full(len(some), len(near) / max(len(some), 1))
    return len(near), np.array([*batch[some].xy, bandwidths[some], stands_for])
