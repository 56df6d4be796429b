"""The test for hot and cold spots: which zones take part, what it found, and when not to trust it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from kdeheat.geo.units import counted, format_number
from kdeheat.pipeline.zones.getis_ord import GiStar, Noise, scattered, shuffled, touching
from kdeheat.pipeline.zones.settings import HotSpotTest
from kdeheat.pipeline.zones.zoning import Zoning
from kdeheat.points import Floats
from kdeheat.readers.table import Mask

_ALIKE = 0.02
"""Zones that are equal on a map can differ on the ground by this share, through its scale alone."""
_FEW_ZONES = 30
_MOST_UNEQUAL = 10
"""How many times as large the ninth decile of the zones may be as the first."""


@dataclass(frozen=True)
class Spots:
    test: HotSpotTest
    z: Floats
    p: Floats
    """Each is NaN for a zone that was not tested."""
    finding: str
    warnings: tuple[str, ...]

    @property
    def is_hot(self) -> Mask:
        return _is_spot(self.z, self.p, self.test)

    @property
    def is_cold(self) -> Mask:
        return _is_spot(-self.z, self.p, self.test)


def _is_spot(z: Floats, p: Floats, test: HotSpotTest) -> Mask:
    return (p <= test.alpha) & (z > 0)


def find_spots(
    zoning: Zoning, values: Floats, points: Floats, fixed: Floats, test: HotSpotTest, threads: int | None
) -> Spots:
    """`values` are the zones' rates or densities.

    `points` are how many points of equal weight each zone's are worth, and `fixed` how many of those are
    corners of the hull that is the study area: they lie on its edge by definition, and not by chance.
    """
    measure = zoning.measure
    z, p = np.full((2, len(zoning)), np.nan)
    is_tested = np.isfinite(values) & ~zoning.is_sliver
    values = values[is_tested]
    obstacle = None
    if len(values) < 3:
        obstacle = f"fewer than 3 {zoning.noun}s have a {measure}"
    elif not np.ptp(values) > _ALIKE * values.max():
        obstacle = f"every {zoning.noun} has about the same {measure}"
    else:
        gi = GiStar(len(values), touching(zoning.polygons[is_tested], zoning.crs))
        z[is_tested] = gi.z(values)
        if np.isnan(z).all():
            obstacle = f"every {zoning.noun} touches all the others"
    if obstacle:
        finding = f"Nothing was tested: {obstacle}."
        return Spots(test, z, p, finding, (finding,))

    noises: list[Noise] = [partial(shuffled, values)]
    sizes = zoning.sizes[is_tested]
    if np.ptp(sizes) > _ALIKE * sizes.max():
        # Shuffling alone marks noise wherever small zones lie together, as they do along a cut edge.
        noises.append(partial(scattered, points[is_tested].sum(), fixed[is_tested], sizes))
    each = [gi.p(z[is_tested], noise, test.permutations, test.seed, threads) for noise in noises]
    p[is_tested] = np.max(each, axis=0)
    is_alone = np.zeros(len(zoning), np.bool_)
    is_alone[is_tested] = gi.neighbours == 0
    finding = _finding(zoning.noun, measure, z, p, test)
    return Spots(test, z, p, finding, tuple(_warnings(zoning, is_tested, is_alone)))


def _finding(noun: str, measure: str, z: Floats, p: Floats, test: HotSpotTest) -> str:
    tested = counted(int(np.isfinite(z).sum()), noun)
    basis = f"Gi* of the {measure}, at {format_number(100 * test.alpha)}% for the whole map"
    hot, cold = (int(_is_spot(side * z, p, test).sum()) for side in (1, -1))
    if not (hot or cold):
        return f"None of the {tested} tested is hotter or colder than chance would give ({basis})."

    def how_many(count: int) -> str:
        return counted(count, "is", "are") if count else "none is"

    found = f"{how_many(hot)} in a hot spot and {how_many(cold)} in a cold spot"
    return f"Of the {tested} tested, {found} ({basis})."


def _warnings(zoning: Zoning, is_tested: Mask, is_alone: Mask) -> Iterator[str]:
    if (count := int(is_tested.sum())) < _FEW_ZONES:
        yield f"With only {counted(count, zoning.noun)}, the test will miss all but the strongest clusters."
    if is_alone.any():
        yield f"No other tested {zoning.noun} touches {zoning.named(is_alone)}, so the test takes each alone."
    small, large = np.quantile(zoning.sizes[is_tested], [0.1, 0.9])
    if large > _MOST_UNEQUAL * small:
        yield (
            f"The zones are very unequal in {zoning.population_column or 'area'}: a large one has "
            f"{format_number(large / small, 2)} times that of a small one. Small zones vary the most by "
            "chance, so a cluster of large ones is easily missed. Zones of like size suit the test."
        )
