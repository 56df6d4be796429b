import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kdeheat.estimate.batch import Batch, joined
from kdeheat.estimate.kernels import KERNELS
from kdeheat.estimate.merging import bound
from kdeheat.estimate.merging.plan import Planner
from kdeheat.estimate.merging.tiles import Merger, Tiles
from kdeheat.grid import Grid
from tests.plain import SHAPES

MERGED_KERNELS = ["quartic", "triweight", "epanechnikov"]


def summed(kernel, batch, x, y, radius):
    """Of kernels of height 1, at each x for each y."""
    shape, (px, py) = SHAPES[kernel], batch.xy
    rows = [shape(np.hypot(x[:, None] - px, each - py) / radius) @ batch.weights for each in y]
    return np.array(rows) / shape(0.0)


@pytest.mark.parametrize("side", [0.1, 0.037])
@pytest.mark.parametrize("kernel", MERGED_KERNELS)
def test_no_point_errs_by_more_than_the_bound_for_its_offset_and_some_come_near(kernel, side):
    rng, edge = np.random.default_rng(0), bound.margin(side)
    errors, least = (each(KERNELS[kernel], side) for each in (bound.worst_errors, bound.least_values))
    merger, seen = Merger.of(Tiles(0.0, 0.0, side, 1, 1), np.ones((1, 1), bool)), 0.0
    for within, x, y in zip(rng.random((200, 2)), *(rng.random((2, 200)) * side), strict=True):
        point = Batch((np.array([x]), np.array([-y])), np.ones(1))
        places = (np.arange(-edge, edge + 1) + within[:, None]) * [[side], [-side]]
        exact = summed(kernel, point, *places, 1.0)
        change = np.abs(summed(kernel, joined(list(merger.merged([point]))), *places, 1.0) - exact)
        assert (change <= errors + 1e-15).all()
        assert (exact >= least - 1e-15).all()
        seen = max(seen, change.max())
    assert seen > errors.max() / 5


def test_a_jump_in_the_second_derivative_errs_by_at_most_its_constant():
    places, step = np.linspace(-1, 1, 4001, retstep=True)
    worst = 0.0
    for jump in places:
        at_nodes, exact = (np.maximum(at - jump, 0) ** 2 / 2 for at in (np.array([-1, 0, 1]), places))
        worst = max(worst, np.abs(np.polyval(np.polyfit([-1, 0, 1], at_nodes, 2), places) - exact).max())
    assert worst + step < bound.PEANO < 1.02 * worst  # the error's slopes are under 1


def test_the_bound_allows_for_all_that_the_nodes_of_one_axis_can_magnify_an_error():
    merger = Merger.of(Tiles(0.0, 0.0, 1.0, 1, 1), np.ones((1, 1), bool))
    points = [Batch((np.array([x]), np.zeros(1)), np.ones(1)) for x in np.arange(0, 1, 1 / 64)]
    magnified = max(np.abs(joined(list(merger.merged([each]))).weights).sum() for each in points)
    # Due east of a tile and due south of it, the errors along x and y change places. Mid-kernel, a quartic's
    # are in proportion to the far gaps between the tiles: 6 sides along the offset, and 1 across it.
    errors, middle = bound.worst_errors(KERNELS["quartic"], 0.1), bound.margin(0.1)
    east, south = errors[middle, middle + 5], errors[middle + 5, middle]
    assert south / east == pytest.approx((1 + 6 * magnified) / (6 + magnified))


def test_nodes_keep_the_moments_however_the_points_are_split():
    rng = np.random.default_rng(0)
    batch = Batch(tuple(rng.uniform(0, 30, (2, 500))), rng.uniform(1, 9, 500))
    merger = Merger.of(Tiles(0.0, 30.0, 10.0, 3, 3), np.arange(9).reshape(3, 3) != 4)
    whole, split = (joined(list(merger.merged(parts))) for parts in ([batch], [batch[:99], batch[99:]]))
    np.testing.assert_allclose([*whole.xy, whole.weights], [*split.xy, split.weights])
    assert len(whole) == 7 * 7 - 1 + (np.abs(np.array(batch.xy) - 15) < 5).all(axis=0).sum()
    for i, j in np.ndindex(3, 3):
        before, after = (each.weights @ (each.xy[0] ** i * each.xy[1] ** j) for each in (batch, whole))
        assert after == pytest.approx(before, rel=1e-12)


@pytest.fixture
def _merging_is_free(monkeypatch):
    monkeypatch.setattr("kdeheat.estimate.merging.plan.pays", lambda _, __, points, kernels: kernels < points)


def planned(batch, lattice, kernel, tolerance):
    plan = Planner(lattice, KERNELS[kernel], 1000.0, tolerance).plan(lambda tiles: tiles.tally([batch]), 0.0)
    return plan, joined(list(plan.merger.merged([batch]))) if plan.merger else batch


@pytest.mark.usefixtures("_merging_is_free")
def test_the_bound_holds_in_every_cell():
    was_merged = []

    @settings(max_examples=60)
    @given(
        st.integers(0, 2**32),
        st.sampled_from(MERGED_KERNELS),
        st.sampled_from([1e-1, 1e-3, 1e-4, 1e-5]),
        st.sampled_from([2.0, 30.0, 130.0]),
        st.sampled_from([0.0, 900.0, 1400.0]),
    )
    def check(seed, kernel, tolerance, res, shift):
        rng = np.random.default_rng(seed)
        cluster = rng.integers(6, size=1500)
        spreads = rng.choice([0, 3, 30, 200], 6)[cluster]  # from heaps to clouds
        places = rng.uniform(-500, 500, (2, 6))[:, cluster] + rng.normal(size=(2, 1500)) * spreads
        batch = Batch(tuple(places), (10 ** rng.uniform(0, 3, 6))[cluster] * rng.exponential(size=1500))
        lattice = Grid(shift - 12 * res, 10 * res, res, 1.3 * res, 24, 15, None)
        plan, merged = planned(batch, lattice, kernel, tolerance)
        exact, found = (summed(kernel, each, *lattice.centres(), 1000.0) for each in (batch, merged))
        assert np.abs(found - exact).max() <= plan.error + 1e-13 * exact.max()
        assert plan.error <= tolerance * plan.peak <= tolerance * exact.max()
        was_merged.append(len(merged) < len(batch))

    check()
    assert np.mean(was_merged) > 0.5


@pytest.mark.usefixtures("_merging_is_free")
def test_a_heavy_heap_stays_where_it_is_while_the_rest_is_merged():
    x, y = np.hstack([np.random.default_rng(0).uniform(-300, 300, (2, 50_000)), np.full((2, 100), 12.3)])
    batch = Batch((x, y), np.where(x == 12.3, 1e4, 1.0))
    _, merged = planned(batch, Grid(-1300, 1300, 10, 10, 260, 260, None), "quartic", 1e-5)
    assert len(merged) < 10_000
    assert merged.weights[merged.xy[0] == 12.3].sum() == 1e6
