"""Whether the cases and the controls were recorded over the same area. If not, every risk is wrong."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from kdeheat.errors import InputError
from kdeheat.estimate.batch import Batch
from kdeheat.geo.units import format_length
from kdeheat.pipeline.store import Store
from kdeheat.points import Floats

_LEAST_CASES_NEAR = 0.95
_LEAST_CONTROLS_NEAR = 0.5
_MOST_UNRECORDED = 0.2
"""The share of the controls that may lie away from all cases, beyond what chance leaves so."""
_FEWEST_MISSED = 10
"""The cases that those controls would have had."""
_MOST_SQUARES = 2**16


@dataclass(frozen=True)
class Overlap:
    store: Store
    """The cases, and at least those controls that lie around them."""
    radius_m: float
    case_count: float
    """With weights, (Σw)² / Σw²."""
    case_weight: float
    control_weight: float
    """Of them all, wherever they are."""

    def check(self, widest_gap_m: float, *, are_apart: bool) -> None:
        """By the boxes around the two sets. They `are_apart` if each has an input of its own."""
        lows, highs = self._boxes
        gap_m = float(np.linalg.norm(np.maximum(lows.max(axis=0) - highs.min(axis=0), 0)))
        if gap_m > widest_gap_m:
            remedy = "Check the CRS and the columns of each." if are_apart else "Check --cases."
            between = f"{format_length(gap_m)} lie between them" if gap_m < np.inf else "they are far apart"
            raise InputError(f"The cases and the controls do not overlap: {between}. {remedy}")

    def warnings(self, *, has_boundary: bool) -> list[str]:
        lows, highs = self._boxes
        near = self.store.total(partial(_weights_near, lows - self.radius_m, highs + self.radius_m))
        cases_near, controls_near = near / [self.case_weight, self.control_weight]
        among_cases, is_chance = self._controls_among_cases()
        facts = []
        if cases_near < _LEAST_CASES_NEAR:
            facts.append(f"Only {cases_near:.0%} of the cases lie where there are controls.")
        if controls_near < _LEAST_CONTROLS_NEAR or not is_chance:
            share = controls_near if is_chance else among_cases
            facts.append(f"Only {share:.0%} of the controls lie where there are cases.")
        remedy = "check --boundary" if has_boundary else "give that of the study as --boundary"
        why = "Risk is measured against the whole of both, so if they do not cover the same area"
        return [f"{fact} {why}, {remedy}." for fact in facts]

    def _controls_among_cases(self) -> tuple[float, bool]:
        """Their share in the squares of the cases' box that hold a case; and whether chance explains it."""
        low, high = self._boxes[:, 0]
        side_m = max(self.radius_m / 2, float((high - low).max()) / _MOST_SQUARES ** (1 / len(low)))
        cases, controls = self.store.total(partial(_weights_in_squares, low, high, side_m))
        shares = controls / self.control_weight
        share = float(shares[cases > 0].sum())
        # Of n cases drawn from the controls, none falls in a square with the chance exp(-n share), and
        # each side of their box leaves out about 1/n of the controls.
        by_chance = shares @ np.exp(-self.case_count * shares) + 2 * len(low) / self.case_count
        return share, 1 - share - by_chance < max(_MOST_UNRECORDED, _FEWEST_MISSED / self.case_count)

    @cached_property
    def _boxes(self) -> Floats:
        """The least and the greatest; of the cases and of the controls; of each coordinate."""
        boxes = np.array(self.store.map(_boxes_of))
        return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def _boxes_of(batch: Batch) -> Floats:
    groups = [np.array(group.coords) for group in (batch.cases(), batch.controls())]
    lows = [coords.min(axis=1, initial=np.inf) for coords in groups]
    highs = [coords.max(axis=1, initial=-np.inf) for coords in groups]
    return np.array([lows, highs])


def _within(low: Floats, high: Floats, batch: Batch) -> Batch:
    coords = np.transpose(batch.coords)
    return batch[np.flatnonzero(((coords >= low) & (coords <= high)).all(axis=1))]


def _weights_near(lows: Floats, highs: Floats, batch: Batch) -> Floats:
    """Of the cases in the box of the controls, and of the controls in that of the cases."""
    cases = _within(lows[1], highs[1], batch.cases())
    controls = _within(lows[0], highs[0], batch.controls())
    return np.array([cases.weights.sum(), controls.weights.sum()])


def _weights_in_squares(low: Floats, high: Floats, side_m: float, batch: Batch) -> Floats:
    """Of the cases and of the controls, in each square of a box. On the globe, the squares are cubes."""
    shape = ((high - low) // side_m + 1).astype(np.intp)
    weights = []
    for group in (batch.cases(), batch.controls()):
        inside = _within(low, high, group)
        steps = ((np.transpose(inside.coords) - low) // side_m).astype(np.intp)
        weights.append(np.bincount(np.ravel_multi_index(steps.T, shape), inside.weights, shape.prod()))
    return np.array(weights, np.float64)
