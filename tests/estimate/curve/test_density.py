import numpy as np
import pytest
from scipy import integrate, stats

from kdeheat.errors import UsageError
from kdeheat.estimate.curve.density import Curve
from kdeheat.estimate.curve.rules import rule_sd
from kdeheat.estimate.curve.steps import area_under, sample, trace
from kdeheat.estimate.edges import EDGES
from kdeheat.estimate.kernels import KERNELS

TEXTBOOK = {
    "quartic": lambda u: 15 / 16 * (1 - u**2) ** 2 * (abs(u) < 1),
    "epanechnikov": lambda u: 3 / 4 * (1 - u**2) * (abs(u) < 1),
    "triweight": lambda u: 35 / 32 * (1 - u**2) ** 3 * (abs(u) < 1),
    "uniform": lambda u: 0.5 * (abs(u) < 1),
    "triangular": lambda u: (1 - abs(u)) * (abs(u) < 1),
    "gaussian": lambda u: np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi) * (abs(u) < 6),
}


def evenly_weighted(values, kernel, bandwidth, *bounds, **edge):
    return Curve(
        np.sort(values), np.full(len(values), 1 / len(values)), KERNELS[kernel], bandwidth, *bounds, **edge
    )


def reference(data, name):
    return np.loadtxt(data / "reference" / f"{name}.csv", skiprows=1)


@pytest.mark.parametrize("kernel", TEXTBOOK)
@pytest.mark.parametrize(("bandwidth", "offset"), [(0.003, 0), (0.4, 0), (0.4, 1.7e9), (90, -5)])
def test_curve_is_the_plain_sum(kernel, bandwidth, offset):
    rng = np.random.default_rng(1)
    values = np.sort(np.append(rng.standard_t(2, 800), np.ones(50))) + offset
    shares = 10 ** rng.uniform(-6, 0, len(values))
    shares /= shares.sum()
    x = np.append(rng.uniform(-30, 30, 300) + offset, values[::9])
    expected = TEXTBOOK[kernel]((x[:, None] - values) / bandwidth) @ shares / bandwidth
    found = Curve(values, shares, KERNELS[kernel], bandwidth)(x)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10 * expected.max())
    assert not found[expected == 0].any()


@pytest.mark.parametrize("kernel", TEXTBOOK)
@pytest.mark.parametrize("edge", EDGES)
def test_edges_follow_their_formulas_between_two_close_bounds(kernel, edge):
    values, h, k = np.random.default_rng(2).beta(1, 3, 12), 0.7, TEXTBOOK[kernel]

    def inside(x, power):
        return integrate.quad(lambda u: u**power * k(u), (x - 1) / h, x / h, points=[-1, 0, 1])[0]

    expected = []
    for x in (places := np.array([0, 0.2, 0.55, 1])):
        u, (a0, a1, a2) = (x - values) / h, (inside(x, power) for power in range(3))
        factor = {"none": 1, "renormalize": 1 / a0, "linear": (a2 - a1 * u) / (a0 * a2 - a1**2)}.get(edge)
        factor = 1 / np.array([inside(v, 0) for v in values]) if factor is None else factor
        expected.append(max(0, np.mean(k(u) * factor) / h))
    curve = evenly_weighted(values, kernel, h, 0, 1, edge)
    np.testing.assert_allclose(curve(places), expected, atol=1e-7)
    assert not curve(np.array([-0.01, 1.01])).any()


@pytest.mark.parametrize(
    ("edge", "expected"),
    [
        ("none", [0.418193134, 0.549894812, 0.643922830, 0.381300362]),
        ("renormalize", [0.836386268, 0.792540077, 0.748852152, 0.381300362]),
        ("linear", [1.016200027, 0.883373451, 0.785860189, 0.381300362]),
    ],
)
def test_edges_match_r(data, edge, expected):
    curve = evenly_weighted(reference(data, "exponential"), "epanechnikov", 0.377888277787, 0, edge=edge)
    np.testing.assert_allclose(curve(np.array([0, 0.1, 0.2, 1])), expected, rtol=0, atol=5e-10)


def test_a_kernel_far_wider_than_the_interval_is_flat():
    curve = evenly_weighted(np.array([0.1, 0.2]), "gaussian", 1e6, 0, 1, "linear")
    np.testing.assert_allclose(curve(np.array([0, 0.5, 1])), 1, rtol=1e-6)


@pytest.mark.parametrize(
    ("rule", "heights", "exponential"),
    [
        ("scott", 2.297198497, 0.252168788),
        ("silverman", 2.068513163, 0.188944139),
        ("scipy-scott", 2.298347958, 0.252294968),
        ("scipy-silverman", 2.434464953, 0.267236845),
        ("statsmodels-scott", 2.433950488, 0.220841010),
        ("statsmodels-silverman", 2.068513163, 0.187683578),
    ],
)
def test_rules_match_the_programs_that_they_are_named_for(data, rule, heights, exponential):
    for name, expected in (("heights", heights), ("exponential", exponential)):
        assert rule_sd(rule, reference(data, name), np.full(1000, 0.3))[0] == pytest.approx(
            expected, abs=5e-10
        )


@pytest.mark.parametrize("rule", ["scott", "silverman"])
def test_weighted_rules_match_scipy(rule):
    values, weights = np.random.default_rng(3).random((2, 200))
    expected = stats.gaussian_kde(values, rule, weights).covariance.item() ** 0.5
    assert rule_sd(f"scipy-{rule}", values, weights)[0] == pytest.approx(expected, rel=1e-12)


def test_quartiles_are_weighted():
    values = np.linspace(0, 1, 20001) ** 4
    weights = values**0.75 + 1e-12  # as if the values were even over [0, 1]...
    values[-1] = 1e5  # ...but for one, which leaves the choice to the IQR
    count = weights.sum() ** 2 / (weights**2).sum()
    assert rule_sd("silverman", values, weights)[0] == pytest.approx(0.9 * 0.5 / 1.34 * count**-0.2, rel=1e-3)


def test_tied_quartiles_fall_back_on_the_deviation():
    values = np.append(np.zeros(90), np.arange(10.0))
    assert rule_sd("silverman", values, np.ones(100))[0] == pytest.approx(
        0.9 * values.std(ddof=1) * 100**-0.2
    )


@pytest.mark.parametrize("kernel", TEXTBOOK)
@pytest.mark.parametrize("tail", ["normal", "cauchy", "outlier"])
def test_steps_integrate_to_one_whatever_the_tail(kernel, tail):
    rng = np.random.default_rng(4)
    values = rng.standard_cauchy(3000) if tail == "cauchy" else rng.normal(size=3000)
    values[0] = 1e9 if tail == "outlier" else 0
    curve = evenly_weighted(values, kernel, 0.2 / KERNELS[kernel].sd_1d)
    x, y = sample(curve, trace(curve), 512)
    assert len(x) == 512
    assert np.all(np.diff(x) > 0)
    assert np.allclose(np.diff(x), x[1] - x[0]) == (tail == "normal")
    assert area_under((x, y)) == pytest.approx(1, abs=0.002)
    np.testing.assert_allclose(y, curve(x), atol=1e-12)


def test_diggle_keeps_the_area_within_bounds():
    curve = evenly_weighted(np.random.default_rng(5).beta(1, 3, 40), "gaussian", 0.2, 0, 1, "diggle")
    assert area_under(trace(curve)) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("unit", "bandwidth", "message"),
    [(1, 1e-20, "too narrow"), (1e-320, 1e-320, "too narrow"), (1, 1e99, "far wider")],
)
def test_a_bandwidth_beyond_floating_point_is_refused(unit, bandwidth, message):
    with pytest.raises(UsageError, match=message):
        trace(evenly_weighted(np.array([1.0, 2.0]) * unit, "gaussian", bandwidth, 0, 3, "linear"))
