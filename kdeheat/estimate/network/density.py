"""The density of a batch of points along a network. It adds up over batches, however they are split."""

from __future__ import annotations

import threading
from dataclasses import dataclass

import numpy as np

from kdeheat.errors import UsageError, one_of
from kdeheat.estimate.kernels import Kernel
from kdeheat.estimate.network.graph import Network, Positions
from kdeheat.estimate.network.paths import PathSum
from kdeheat.estimate.network.sites import Sites
from kdeheat.estimate.network.walks import WalkSum, estimated_steps
from kdeheat.machine.threads import in_threads, slices, thread_count
from kdeheat.points import Floats

JUNCTIONS = ("normalized", "shortest", "split", "continuous")
MAX_STEPS = 1e11
"""The most work that `split` and `continuous` take on: something like half an hour on one core."""

_METRES_PER_KM = 1000.0
_TASK_POINTS = 1024
_THREADS_BYTES = 2**29  # for all the threads' own sums together


@dataclass(frozen=True)
class StreetEstimator:
    """Densities are in weight per km of street."""

    network: Network
    kernel: Kernel
    bandwidth_m: float
    junctions: str = JUNCTIONS[0]

    def __post_init__(self) -> None:
        object.__setattr__(self, "junctions", one_of("junction rule", self.junctions, JUNCTIONS))
        object.__setattr__(self, "bandwidth_m", float(self.bandwidth_m))

    def steps(self, sites: Sites, points: Positions) -> float:
        """A quick estimate of the work for `split` and `continuous`, which adds up over batches; else 0."""
        if not self._follows_walks:
            return 0.0
        reach_m = self.kernel.reach * self.bandwidth_m
        return estimated_steps(
            self.network, sites, points, reach_m, self.junctions == "continuous", MAX_STEPS
        )

    def check_steps(self, steps: float) -> None:
        """Refuse work that would run for hours."""
        if steps > MAX_STEPS:
            raise UsageError(
                f"--junctions {self.junctions} follows every walk from every point, and with a bandwidth of "
                f"{self.bandwidth_m:g} m on these streets that could take hours or far longer. "
                "Use --junctions normalized, or a smaller --bandwidth."
            )

    def add(self, out: Floats, sites: Sites, points: Positions, weights: Floats, threads: int | None) -> None:
        """Add these points' density to `out`, which has a value for each site."""
        if out.shape != (len(sites),) or out.dtype != np.float64 or len(weights) != len(points):
            raise ValueError("There must be a float64 for each site, and a weight for each point.")
        steps = self.steps(sites, points)
        self.check_steps(steps)
        order = np.argsort(points.edges, kind="stable")
        points = points[order]
        weights = weights[order] * np.float64(_METRES_PER_KM)
        size = int(np.clip(1e7 * len(points) / (steps + 1), 1, _TASK_POINTS))
        own_bytes = out.nbytes + 16 * len(self.network.degrees)
        threads = min(thread_count(threads), 1 + _THREADS_BYTES // own_bytes)
        budget = _Budget(self)
        totals: dict[int, Floats] = {threading.get_ident(): out}
        sums: dict[int, PathSum | WalkSum] = {}

        def add_run(run: slice) -> None:
            if (thread := threading.get_ident()) not in sums:
                sums[thread] = self._sum(totals.setdefault(thread, np.zeros(len(out))), sites, budget)
            try:
                sums[thread].add(points[run], weights[run])
            except KeyboardInterrupt:
                budget.is_interrupted = True
                raise

        in_threads(add_run, slices(len(points), size), threads)
        for total in list(totals.values())[1:]:
            out += total

    def at(self, places: Positions, points: Positions, weights: Floats, threads: int | None = None) -> Floats:
        """The density of these points at any places."""
        order = np.lexsort((places.offsets_m, places.edges))
        firsts = np.searchsorted(places.edges[order], np.arange(len(self.network.lengths_m) + 1))
        values = np.zeros(len(places))
        self.add(values, Sites(firsts, places.offsets_m[order]), points, weights, threads)
        return values[np.argsort(order)]

    @property
    def _follows_walks(self) -> bool:
        return self.junctions in ("split", "continuous")

    def _sum(self, out: Floats, sites: Sites, budget: _Budget) -> PathSum | WalkSum:
        common = (out, self.network, sites, self.kernel, self.bandwidth_m)
        if self._follows_walks:
            return WalkSum(*common, self.junctions == "continuous", budget.spend)
        return PathSum(*common, self.junctions == "normalized")


@dataclass
class _Budget:
    """Ends the walks of all threads on Ctrl-C, or if they take far more steps than was estimated."""

    estimator: StreetEstimator
    steps: float = 0.0
    is_interrupted: bool = False

    def spend(self, steps: float) -> None:
        if self.is_interrupted:
            raise KeyboardInterrupt
        self.steps += steps
        self.estimator.check_steps(self.steps / 2)
