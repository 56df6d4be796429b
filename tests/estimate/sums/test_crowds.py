import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from kdeheat import density
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.kernels import QUARTIC
from kdeheat.estimate.sums import choice
from kdeheat.estimate.targets import Targets
from kdeheat.grid import Grid
from kdeheat.pipeline import strips
from tests.plain import EAST, NORTH, centres, error, local_points, plain_sum, town


@pytest.fixture(autouse=True, scope="module")
def _any_crowd_pays():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "_FEWEST_PER_SQUARE", 0)
        patch.setattr(strips, "is_small", lambda *_: False)
        yield


def pooled(x, y, weights, radius, shape, threads=2, parts=3):
    """On cells of 1 m: the sum of the crowds, and the x, y and weights of the points left over."""
    out, lattice = np.zeros(shape), Grid(0.0, float(shape[0]), 1.0, 1.0, shape[1], shape[0], None)
    batches = [
        Batch((a, b), w) for a, b, w in zip(*(np.array_split(v, parts) for v in (x, y, weights)), strict=True)
    ]
    summing = choice.PlainSum(QUARTIC, radius, 3e6 / np.pi, is_small=False)
    left = list(summing.add_crowded(out, Targets.of_lattice(lattice), batches, threads))
    return out, np.hstack([[*batch.coords, batch.weights] for batch in left])


def plain(x, y, weights, radius, shape):
    return plain_sum(np.arange(shape[1]) + 0.5, np.arange(shape[0])[::-1, None] + 0.5, x, y, weights, radius)


def heaps(rng, shape, radius, count=12, each=15):
    middles = rng.uniform(-1.2 * radius, np.add(shape[::-1], 1.2 * radius), (count, 2))
    x, y = (np.repeat(middles, each, axis=0) + rng.normal(0, 0.6, (count * each, 2))).T
    return x.copy(), y.copy(), 10 ** rng.uniform(0, 6, len(x)) * (rng.random(len(x)) > 0.1)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(1, 90), st.integers(1, 260)),
    radius=st.floats(7, 45) | st.sampled_from([8.0, 10.0, 25.0]),
    parts=st.integers(1, 4),
)
def test_crowds_and_the_points_left_over_make_the_plain_sum(seed, shape, radius, parts):
    points = heaps(np.random.default_rng(seed), shape, radius)
    out, left = pooled(*points, radius, shape, parts=parts)
    expected = plain(*points, radius, shape)
    assert np.abs(out + plain(*left, radius, shape) - expected).max() <= 1e-9 * expected.max()
    assert out.min() >= 0
    assert not out[expected == 0].any()


@pytest.mark.parametrize("place", [(60.0, 40.0), (60.5, 40.5), (61.0, 41.0), (60.999999, 40.000001)])
@pytest.mark.parametrize("radius", [10.0, 12.5, 25.0])
def test_a_heap_on_a_cell_centre_or_corner_leaves_its_rim_empty(place, radius):
    out, left = pooled(np.full(700, place[0]), np.full(700, place[1]), np.ones(700), radius, (80, 120))
    expected = plain([place[0]], [place[1]], 700, radius, (80, 120))
    assert not left.size
    assert error(out, expected) < 1e-11
    assert not out[expected == 0].any()


def test_the_number_of_threads_changes_no_bit():
    points = heaps(np.random.default_rng(0), (200, 200), 20.0, count=200)
    (one, left), *others = (pooled(*points, 20.0, (200, 200), threads=n) for n in (1, 2, 7))
    assert left.shape[1] < 0.7 * len(points[0])
    for other, _ in others:
        np.testing.assert_array_equal(one, other)


def crowded_town():
    """Each of a town's points, 8 times within a few metres."""
    few, rng = town(150), np.random.default_rng(3)
    x, y = (np.repeat(axis, 8) + rng.normal(0, 4, 8 * len(axis)) for axis in (few.x - EAST, few.y - NORTH))
    return local_points(x, y, rng.uniform(0, 5, len(x)))


@pytest.mark.parametrize("at_once", [100, 4_000_000])
@pytest.mark.parametrize("bounds", [None, (EAST - 200, NORTH, EAST + 1700, NORTH + 1900)])
def test_a_map_is_the_plain_sum_however_many_points_are_taken_at_once(monkeypatch, at_once, bounds):
    for module in choice, strips:
        monkeypatch.setattr(module, "CROWD_POINTS", at_once)
    points = crowded_town()
    raster = density(points, bandwidth=200, res=12, bounds=bounds)
    assert error(raster.values, plain_sum(*centres(raster), points.x, points.y, points.weights, 200)) < 1e-9


def test_no_crowds_are_prepared_for_points_with_their_own_bandwidths(monkeypatch):
    monkeypatch.setattr(choice, "grouped", lambda *_: pytest.fail("the points were gathered for crowds"))
    assert density(town(), bandwidth=200, res=12, adaptive=True).values.max() > 0


@pytest.mark.parametrize("edge", ["none", "renormalize", "diggle", "linear"])
def test_crowds_get_the_edge_correction_that_single_points_get(monkeypatch, edge):
    geopandas = pytest.importorskip("geopandas")
    points = crowded_town()
    ring = geopandas.GeoSeries([shapely.Point(EAST + 600, NORTH + 600).buffer(1200)], crs=points.crs)
    settings = {"bandwidth": 200, "res": 15, "boundary": ring, "edge": edge}
    together = density(points, **settings).values
    monkeypatch.setattr(choice, "_FEWEST_PER_SQUARE", np.inf)
    alone = density(points, **settings).values
    np.testing.assert_allclose(together, alone, atol=1e-9 * np.nanmax(alone))
    assert (edge == "linear") == np.array_equal(together, alone, equal_nan=True)
