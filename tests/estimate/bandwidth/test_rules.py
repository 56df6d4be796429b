import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist

import kdeheat
from kdeheat.estimate.bandwidth import adaptive
from kdeheat.estimate.bandwidth.crossval import cross_validate
from tests.plain import EAST, NORTH, SD, centres, error, local_points, plain_sum, town


def chosen(points, **options):
    return kdeheat.density(points, size=8, **options).recipe.bandwidth_m


def esri(x, y, weights):
    x, y = np.repeat(x, weights), np.repeat(y, weights)
    distances = np.hypot(x - x.mean(), y - y.mean())
    sd, median = np.sqrt(np.mean(distances**2)), np.median(distances)
    return 0.9 * (min(sd, median / np.sqrt(np.log(2))) if median else sd) * len(x) ** -0.2


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), n=st.integers(2, 40))
def test_arcgis_is_the_published_formula_on_the_repeated_points(seed, n):
    rng = np.random.default_rng(seed)
    x, y = np.clip(rng.standard_cauchy((2, n)) * 100, -5e4, 5e4)
    weights = rng.integers(1, 4, n)
    assert chosen(local_points(x, y, weights)) == pytest.approx(esri(x, y, weights), rel=1e-9)


def test_arcgis_falls_back_on_the_standard_distance_when_the_median_is_zero():
    x, y, weights = np.array([-100.1, 0, 100.1]), np.zeros(3), [1, 8, 1]
    assert chosen(local_points(x, y, weights)) == pytest.approx(esri(x, y, weights))


@pytest.mark.parametrize("rule", ["arcgis", "scott", "cv"])
def test_one_place_asks_for_a_bandwidth(rule):
    with pytest.raises(kdeheat.InputError, match="--bandwidth"):
        chosen(kdeheat.Points([24.1] * 7, [60.3] * 7, np.arange(7) / 3), bandwidth=rule)


@pytest.mark.parametrize(("weight", "warns"), [(1000, True), (0.01, True), (5, False)])
def test_weights_far_from_one_get_a_warning_that_names_the_flag(weight, warns):
    raster = kdeheat.density(local_points([0, 900, 300], [0, 0, 700], [weight] * 3), size=400)
    assert any("mean weight" in text and "--bandwidth" in text for text in raster.warnings) == warns


@pytest.mark.parametrize("kernel", SD)
@pytest.mark.parametrize("rule", ["scott", "silverman"])
def test_scott_gives_every_kernel_the_same_smoothing(rule, kernel):
    points = town()
    variance = np.trace(np.cov(points.x, points.y, aweights=points.weights, bias=True)) / 2
    n = points.weights.sum() ** 2 / (points.weights**2).sum()
    assert chosen(points, bandwidth=rule, kernel=kernel) * SD[kernel] == pytest.approx(
        variance**0.5 / n ** (1 / 6)
    )


@pytest.mark.parametrize(("dimensions", "n"), [(1, 300), (2, 300), (2, 3300)])
def test_cv_finds_the_minimum_of_the_quadratic_score(dimensions, n):
    rng = np.random.default_rng(3)
    coords = rng.normal(size=(n, dimensions)) + 4 * rng.integers(2, size=(n, 1))
    weights = rng.uniform(1, 3, n)
    shares, squares = weights / weights.sum(), cdist(coords, coords, "sqeuclidean").astype(np.float32)

    def score(sd):
        kernels = np.exp(squares * np.float32(-0.25 / sd**2))
        height = (2 * np.pi * sd**2) ** (-dimensions / 2)
        held_out = height * (kernels**2 @ shares - shares) / (1 - shares)
        return shares @ (height * 2 ** (-dimensions / 2) * (kernels @ shares) - 2 * held_out)

    best = minimize_scalar(score, bounds=(0.1, 1), options={"xatol": 0.003}).x
    assert cross_validate(coords, weights)["cv"] == (pytest.approx(best, rel=0.03), False)


@pytest.mark.parametrize(("rule", "allowed"), [("cv", 1.2), ("cv-likelihood", 2.0)])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_duplicates_and_a_far_point_do_not_derail_cross_validation(rule, allowed, seed):
    rng = np.random.default_rng(seed)
    means, sds = np.array([[0, 0], [2500, 500], [800, 2500]]), np.array([200.0, 500, 350])
    which = rng.integers(3, size=2000)
    xy = means[which] + rng.normal(size=(2000, 2)) * sds[which, None]
    points = local_points(*np.vstack([xy, xy[:600], xy[:200], [[60_000, 40_000]]]).T)
    area = {"bounds": (EAST - 1500, NORTH - 1500, EAST + 5000, NORTH + 4500), "res": 50}

    def squared_error(bandwidth):
        raster = kdeheat.density(points, bandwidth=bandwidth, values="probability", **area)
        truth = plain_sum(*centres(raster), *(means + np.array([EAST, NORTH])).T, 1 / 3, sds, "gaussian")
        return ((raster.values - truth) ** 2).sum()

    assert squared_error(rule) < allowed * min(map(squared_error, np.geomspace(120, 500, 9)))


def test_an_optimum_at_the_end_of_the_range_gets_a_warning():
    rng = np.random.default_rng(4)
    x, y = np.repeat(rng.uniform(0, 5000, (2, 100)), 4, axis=1) + rng.normal(0, 0.01, (2, 400))
    raster = kdeheat.density(local_points(x, y), bandwidth="cv", size=50)
    assert any("end of the range" in text for text in raster.warnings)


def abramson(points, radius):
    pilot = plain_sum(points.x, points.y, points.x, points.y, points.weights, radius)
    typical = np.exp(np.average(np.log(pilot), weights=points.weights))
    return radius * np.minimum(5, (pilot / typical) ** -0.5)


def test_adaptive_is_abramsons_rule_and_keeps_the_weight():
    base = town()
    points = local_points([*(base.x - EAST), 6000], [*(base.y - NORTH), 0], [*base.weights, 0.1])
    radii = abramson(points, 400)
    assert radii.max() == 2000
    raster = kdeheat.density(points, bandwidth=400, adaptive=True, res=40)
    assert error(raster.values, plain_sum(*centres(raster), points.x, points.y, points.weights, radii)) < 1e-9
    assert raster.values.sum() * 40**2 / 1e6 == pytest.approx(points.weights.sum(), rel=1e-4)


def test_the_merged_pilot_of_a_very_large_job_is_close_to_the_exact_one(monkeypatch):
    points = town(4000)
    exact = kdeheat.density(points, bandwidth=400, adaptive=True, res=40)
    monkeypatch.setattr(adaptive, "_EXACT_PAIRS", 0)
    merged = kdeheat.density(points, bandwidth=400, adaptive=True, like=exact)
    assert 0 < error(merged.values, exact.values) < 1e-3


def test_each_point_may_bring_its_own_bandwidth():
    radii = np.random.default_rng(5).uniform(80, 2000, 300)
    points = town(bandwidths_m=radii)
    raster = kdeheat.density(points, res=25)
    assert error(raster.values, plain_sum(*centres(raster), points.x, points.y, points.weights, radii)) < 1e-9
    assert raster.values.sum() * 25**2 / 1e6 == pytest.approx(points.weights.sum(), rel=1e-4)
    with pytest.raises(kdeheat.UsageError, match="--bandwidth-field and --adaptive"):
        kdeheat.density(points, adaptive=True)
