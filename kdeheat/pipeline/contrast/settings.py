"""What a ratio holds and how it is tested, checked before any work."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Unpack

from kdeheat.errors import UsageError, one_of
from kdeheat.options.commands.ratio import TESTS, VALUES, RatioRuleKeywords
from kdeheat.options.smoothing import MIN_POINTS
from kdeheat.pipeline.settings import Smoothing, Units

_MOST_PERMUTATIONS = 99_999


@dataclass(frozen=True)
class RiskTest:
    name: str
    alpha: float
    permutations: int | None = None
    seed: int | None = None

    @property
    def extremes(self) -> int:
        """How many of the relabellings, the true one among them, may reach a value that is outlined."""
        return math.floor(self.alpha * ((self.permutations or 0) + 1) + 1e-9)


@dataclass(frozen=True)
class RatioRule:
    values: str
    units: Units
    """Of the two densities."""
    min_points: int
    test: RiskTest | None

    @classmethod
    def parse(cls, **keywords: Unpack[RatioRuleKeywords]) -> RatioRule:
        values = one_of("--values", keywords["values"], VALUES)
        area_unit = keywords["area_unit"]
        min_points = keywords["min_points"]
        test = keywords["test"]
        if values != "difference" and area_unit is not None:
            raise UsageError(f"--area-unit has no meaning with --values {values}. Leave it out.")
        if values == "difference" and min_points is not None and test is None:
            raise UsageError("--values difference divides by nothing, so it needs no --min-points.")
        tested = _test(test, keywords["alpha"], keywords["permutations"], keywords["seed"])
        return cls(
            values, Units.parse(values="density", area_unit=area_unit), parse_min_points(min_points), tested
        )

    @property
    def divides(self) -> bool:
        return self.values != "difference"

    def check(self, smoothing: Smoothing) -> None:
        if self.divides or self.test:
            refuse_linear_edge(smoothing, f"--values {self.values}" if self.divides else "--test")


def parse_min_points(value: int | None) -> int:
    return _whole("--min-points", MIN_POINTS.default if value is None else value, 0)


def refuse_linear_edge(smoothing: Smoothing, what: str) -> None:
    if smoothing.edge == "linear":
        raise UsageError(
            f"--edge linear can bring a density down to 0, and {what} divides by it. "
            "Use renormalize or diggle."
        )


def _test(
    name: str | None, alpha: float | None, permutations: int | None, seed: int | None
) -> RiskTest | None:
    name = None if name is None else one_of("--test", name, TESTS)
    if name != "permutation" and (permutations is not None or seed is not None):
        flag = "--seed" if permutations is None else "--permutations"
        raise UsageError(f"{flag} is for --test permutation. Add that, or leave it out.")
    if name is None:
        if alpha is not None:
            raise UsageError("--alpha is the level of a test. Add --test permutation, or leave it out.")
        return None
    level = parse_alpha(alpha)
    if name == "asymptotic":
        return RiskTest(name, level)
    fewest = math.ceil(1 / level - 1e-9) - 1
    count = parse_permutations(199 if permutations is None else permutations, fewest, level)
    return RiskTest(name, level, count, parse_seed(seed))


def parse_alpha(alpha: float | None) -> float:
    alpha = 0.05 if alpha is None else alpha
    if not (isinstance(alpha, Real) and 1e-12 <= float(alpha) <= 0.5):
        raise UsageError(f"--alpha must be above 0 and at most 0.5, such as 0.05, not {alpha}.")
    return float(alpha)


def parse_permutations(permutations: int, fewest: int, alpha: float) -> int:
    """With less than the `fewest`, nothing could be significant."""
    count = _whole("--permutations", permutations, 1, _MOST_PERMUTATIONS)
    if count < fewest:
        raise UsageError(
            f"With {count:,} permutations no p can be as low as --alpha {alpha:g}. "
            f"Give --permutations {fewest} or more."
        )
    return count


def parse_seed(seed: int | None) -> int:
    return _whole("--seed", seed or 0, 0)


def _whole(flag: str, value: object, least: int, most: float = math.inf) -> int:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        limits = f"{least} or more" if most == math.inf else f"from {least} to {most:,}"
        raise UsageError(f"{flag} must be a whole number, {limits}, not {value}.")
    return int(value)
