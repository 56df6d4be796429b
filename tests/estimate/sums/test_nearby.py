import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kdeheat.estimate.kernels import KERNELS
from kdeheat.estimate.sums.nearby import LAYERS, nearby_sum
from kdeheat.estimate.targets import Scatter
from tests.plain import SHAPES


def both_sums(kernel, sites, points, heights, bandwidths, layers=1):
    scatter = Scatter(sites, geodesic=False)
    out = np.zeros((layers, scatter.targets.height, scatter.targets.width))
    nearby_sum(out, scatter.targets, points, heights, bandwidths, KERNELS[kernel], 1)
    u = np.linalg.norm(sites[:, :, None] - points[:, None], axis=0) / bandwidths
    shape = SHAPES[kernel]
    plain = [shape(u) / shape(0.0) * np.exp(-(u**2) * (2**i - 1) / 2) @ heights for i in range(layers)]
    return np.array([scatter.restored(layer) for layer in out]), np.array(plain)


@pytest.mark.parametrize("kernel", ["quartic", "triangular"])
@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([2, 3]), st.floats(0, 5), st.integers(1, 700))
def test_sites_match_the_plain_sum_whether_kernels_cover_them_all_or_few(
    kernel, seed, axes, log_radius, count
):
    rng = np.random.default_rng(seed)
    sites, points = (6e6 + rng.normal(0, 300, (axes, n)) for n in (300, count))
    bandwidths = 10 ** (log_radius + rng.uniform(0, 0.5, count))
    found, plain = both_sums(kernel, sites, points, 10 ** rng.uniform(0, 6, count), bandwidths)
    np.testing.assert_allclose(found, plain, rtol=0, atol=1e-10 * plain.max())
    np.testing.assert_array_equal(found == 0, plain == 0)


def test_each_layer_has_gaussians_of_half_the_variance():
    points = np.random.default_rng(0).normal(0, 300, (2, 500))
    found, plain = both_sums("gaussian", points, points, np.ones(500), np.full(500, 90.0), LAYERS)
    np.testing.assert_allclose(found, plain, rtol=1e-11)
