import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import kdeheat
from kdeheat.estimate.kernels import KERNELS


@pytest.fixture
def heights(data):
    return np.loadtxt(data / "reference" / "heights.csv", skiprows=1)


def mixture(*centres, size=500):
    return np.random.default_rng(0).normal(np.repeat(centres, size))


def test_weighted_curve_is_scipys(heights):
    weights = np.random.default_rng(1).random(1000)
    result = kdeheat.profile(heights, weight=weights, bandwidth="scipy-silverman", steps=300)
    expected = stats.gaussian_kde(heights, "silverman", weights)
    np.testing.assert_allclose(result.density, expected(result.value), atol=1e-9)
    assert result.density_at(170.0) == pytest.approx(expected(170.0)[0], abs=1e-9)
    assert np.trapezoid(result.density, result.value) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_rule_smooths_as_much_with_any_kernel(heights, kernel):
    result = kdeheat.profile(heights, kernel=kernel, steps=4000)
    variance = np.trapezoid(result.density * (result.value - heights.mean()) ** 2, result.value)
    assert variance - heights.var() == pytest.approx(2.297198497**2, rel=0.01)


@pytest.mark.parametrize("rule", ["cv", "cv-likelihood"])
def test_cross_validation_sees_narrow_peaks_that_a_formula_blurs(rule):
    values = mixture(0, 40, 80)
    best = 1.06 * 500**-0.2
    assert best / 2 < kdeheat.profile(values, bandwidth=rule).bandwidth < best * 2
    assert kdeheat.profile(values).bandwidth > best * 20


def test_clusters_are_cut_at_the_lowest_point_whatever_the_steps():
    values = mixture(0, 6, 13)
    exact = stats.gaussian_kde(values, 0.6 / values.std(ddof=1))
    clusters = kdeheat.profile(values, bandwidth=0.6, steps=20).clusters
    cuts = [optimize.fminbound(lambda x: exact(x)[0], *between) for between in ((1, 5), (7, 12))]
    assert [c["peak"] for c in clusters] == pytest.approx([0, 6, 13], abs=0.3)
    assert [c["to"] for c in clusters] == pytest.approx([*cuts, values.max()], abs=0.003)
    assert [c["from"] for c in clusters] == [values.min(), *(c["to"] for c in clusters[:-1])]
    assert [c["count"] for c in clusters] == np.histogram(values, [-99, *cuts, 99])[0].tolist()


def test_a_stray_value_joins_the_cluster_across_the_narrower_gap():
    values = np.append(mixture(0, 100), [30, 1e6])
    first, second = kdeheat.profile(values, bandwidth=1, kernel="quartic").clusters
    assert (first["count"], second["count"]) == (501, 501)
    assert first["to"] == pytest.approx((30 + values[500:1000].min()) / 2, abs=0.01)


def test_flat_tops_peak_at_their_middle():
    clusters = kdeheat.profile([1, 1, 5], kernel="uniform", bandwidth=1, prominence=0).clusters
    assert [(c["peak"], c["share"]) for c in clusters] == [
        pytest.approx(p, abs=0.002) for p in ((1, 2 / 3), (5, 1 / 3))
    ]


def test_bounds_end_the_curve_and_values_beyond_them_are_counted(heights):
    result = kdeheat.profile(heights, min=155, max=180, labels=True)
    outside = (heights < 155) | (heights > 180)
    assert (result.value[0], result.value[-1]) == (155, 180)
    assert result.summary()["skipped"] == {"outside the bounds": outside.sum()}
    assert result.summary()["edge"] == "linear"
    assert result.labels["cluster"].is_null().to_pylist() == outside.tolist()
    assert str(outside.sum()) in result.warnings[0]


def test_an_upper_bound_mirrors_a_lower_one(heights):
    low, high = kdeheat.profile(heights, min=150), kdeheat.profile(-heights, max=-150)
    np.testing.assert_allclose(high.density[::-1], low.density, atol=1e-11)


def test_a_lost_area_is_reported(data):
    result = kdeheat.profile(data / "reference" / "exponential.csv", column=1, min=0, edge="none")
    assert "8.4%" in result.warnings[0]


@pytest.mark.parametrize("edge", ["linear", "renormalize", "diggle"])
def test_values_piled_at_a_bound_still_integrate_to_one(samples, edge):
    result = kdeheat.profile(samples / "henan.csv", column="population", min=0, edge=edge)
    assert np.trapezoid(result.density, result.value) == pytest.approx(1, abs=0.005)
    assert (result.summary()["scale"] == 1) == (edge == "diggle")
    np.testing.assert_allclose(result.density_at(result.value), result.density, atol=1e-15)


def test_a_row_of_no_weight_is_labelled_but_does_not_shape_the_curve():
    frame = pd.DataFrame({"price": [1, 2, 9, 10, 500, None], "weight": [1, 1, 1, 1, 0, 1]})
    result = kdeheat.profile(frame, column="price", bandwidth=1, labels=True)
    assert result.labels["cluster"].to_pylist() == [1, 1, 2, 2, 2, None]
    assert result.value[-1] < 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bandwidth": "500m"}, "scipy-scott"),
        ({"bandwidth": 0}, "above 0"),
        ({"bandwidth": "nan"}, "above 0"),
        ({"kernel": "cosine"}, "triweight"),
        ({"edge": "linear"}, "--min or --max"),
        ({"min": 0, "edge": "reflect"}, "diggle"),
        ({"min": 2, "max": 1}, "below --max"),
        ({"max": np.nan}, "--max"),
        ({"steps": 1}, "--steps"),
        ({"prominence": 2}, "--prominence"),
        ({"weight": [1, 2]}, "as many weights"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(kdeheat.UsageError, match=message):
        kdeheat.profile([1, 2, 3], **options)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([3, 3, 3], {"bandwidth": 1}, "constant"),
        ([1, 2], {"weight": [1, 0]}, "constant"),
        ([1, 2], {"min": 5}, "1 to 2"),
        ([1, 2, -1.7e308], {}, "as large as"),
    ],
)
def test_values_with_no_density_are_explained(values, options, message):
    with pytest.raises(kdeheat.InputError, match=message):
        kdeheat.profile(values, **options)


def test_ratings_piled_on_their_bounds_get_a_warning():
    stars = np.tile([1, 2, 3, 4, 5], 300)
    assert "40% of the weight lies exactly on a bound" in kdeheat.profile(stars, min=1, max=5).warnings[0]
    wider = kdeheat.profile(stars, min=0.5, max=5.5)
    assert (wider.warnings, [cluster["count"] for cluster in wider.clusters]) == ([], [300] * 5)


def test_values_of_weight_0_are_counted():
    assert kdeheat.profile([1, 2, 3, 4], weight=[1, 0, 1, 1]).summary()["values"] == 4
