import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kdeheat.estimate.kernels import KERNELS
from kdeheat.estimate.sums.choice import lattice_sum
from kdeheat.estimate.sums.direct import direct_sum
from kdeheat.estimate.sums.placed import PlacedKernels
from tests.plain import SHAPES, error, plain_sum


def both_ways(x, y, weights, h, kernel, shape, aspect=1.0, threads=2):
    """The compiled sum, the NumPy one and the plain one."""
    x, y, weights, h = (np.array(a, float) for a in np.broadcast_arrays(x, y, weights, h))
    placed = PlacedKernels(x, y, weights * 1e6 / (KERNELS[kernel].volume * h**2), h, aspect)
    compiled, direct = np.zeros((2, *shape))
    lattice_sum(compiled, placed, KERNELS[kernel], threads)
    direct_sum(direct, placed, KERNELS[kernel])
    rows, columns = np.arange(shape[0])[:, None] * aspect, np.arange(shape[1])
    return compiled, direct, plain_sum(columns, rows, x, y * aspect, weights, h, kernel)


@pytest.mark.parametrize("kernel", SHAPES)
@settings(max_examples=60)
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(1, 90), st.integers(1, 140)),
    log_radius=st.floats(-0.7, 3.3),
    varied=st.booleans(),
    aspect=st.sampled_from([1.0, 1.0, 0.3, 2.5]),
)
def test_every_cell_matches_the_plain_sum(kernel, seed, shape, log_radius, varied, aspect):
    rng = np.random.default_rng(seed)
    n, radius = rng.integers(1, 80), 10**log_radius
    x, y = (rng.uniform(-1.2 * radius, side + 1.2 * radius, n) for side in shape[::-1])
    h = radius * (10 ** rng.uniform(-0.7, 0.7, n) if varied else 1) / KERNELS[kernel].reach
    *found, expected = both_ways(x, y, 10 ** rng.uniform(0, 6, n), h, kernel, shape, aspect)
    for values in found:
        assert np.abs(values - expected).max() <= (1e-5 if kernel == "gaussian" else 1e-9) * expected.max()
        assert values.min() >= 0
        assert not values[expected == 0].any()


@pytest.mark.parametrize("kernel", ["quartic", "triweight", "gaussian"])
def test_a_heavy_point_that_only_grazes_the_grid_leaves_no_noise(kernel):
    h = 40 / KERNELS[kernel].reach
    compiled, _, expected = both_ways([-39.9, 30], [20, 20], [1e9, 1], h, kernel, (40, 200))
    assert error(compiled, expected) < (1e-5 if kernel == "gaussian" else 1e-9)


def test_a_long_row_of_overlapping_kernels_does_not_drift():
    rng = np.random.default_rng(1)
    x, y = rng.uniform(0, 10_000, 400), rng.uniform(0, 2, 400)
    compiled, _, expected = both_ways(x, y, 10 ** rng.uniform(0, 6, 400), 90, "triweight", (2, 10_000))
    assert error(compiled, expected) < 1e-9


@pytest.mark.parametrize("radius", [2, 5, 25, 65])
def test_a_cell_right_on_the_rim_is_outside(radius):
    for values in both_ways([70], [70], 1, radius, "uniform", (141, 141))[:2]:
        rows, columns = np.ogrid[-70:71, -70:71]
        np.testing.assert_array_equal(values > 0, rows**2 + columns**2 < radius**2)


@pytest.mark.parametrize("kernel", SHAPES)
def test_the_number_of_threads_changes_no_bit(kernel):
    rng = np.random.default_rng(2)
    x, y, weights = rng.uniform(0, 300, (3, 200))
    one, *others = (both_ways(x, y, weights, 20, kernel, (300, 100), threads=n)[0] for n in (1, 2, 7))
    for other in others:
        np.testing.assert_array_equal(one, other)
