import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import kdeheat
from tests.plain import EAST, NORTH, SD, UTM, centres, local_points, lonlat, plain_sum, town

BOX = shapely.box(EAST - 500, NORTH - 500, EAST + 2000, NORTH + 2000)


def summed(raster, points, bandwidth, kernel):
    return plain_sum(*centres(raster), points.x, points.y, points.weights, bandwidth, kernel)


def within(raster, points, radius):
    return np.round(
        plain_sum(*centres(raster), points.x, points.y, 1, radius, "uniform") * np.pi * radius**2 / 1e6
    )


@pytest.mark.parametrize("kernel", ["gaussian", "quartic", "triangular"])
@pytest.mark.parametrize("values", ["log-risk", "ratio", "share", "difference"])
def test_each_value_is_that_of_the_plain_sums(values, kernel):
    cases, controls, bandwidth = town(80, 1), town(200, 2), 200 / SD[kernel]
    raster = kdeheat.ratio(cases, over=controls, values=values, kernel=kernel, bandwidth=bandwidth, res=45)
    a, b = (summed(raster, each, bandwidth, kernel) for each in (cases, controls))
    whole = cases.weights.sum() / controls.weights.sum()
    with np.errstate(all="ignore"):
        expected, baseline = {
            "log-risk": (np.where(b > 0, np.log(np.clip(a / b / whole, 1e-3, 1e3)), np.nan), 0),
            "ratio": (np.where(b > 0, a / b, np.nan), whole),
            "share": (a / (a + b), whole / (1 + whole)),
            "difference": (a - b, 0),
        }[values]
    if values != "difference":
        radius = bandwidth * (8**0.5 if kernel == "gaussian" else 1)
        expected[within(raster, cases, radius) + within(raster, controls, radius) < 5] = np.nan
        assert 0.1 < np.isnan(expected).mean() < 0.9
    np.testing.assert_allclose(raster.values, expected, rtol=1e-4, atol=1e-4)
    assert raster.summary()["baseline"] == pytest.approx(baseline)


def test_rows_and_a_second_file_in_another_crs_give_one_map():
    points = town(200)
    table = pd.DataFrame({"x": points.x, "y": points.y, "w": points.weights, "ill": np.arange(200) % 3 == 0})
    rows = kdeheat.ratio(table, cases="ill=true", weight="w", src_crs=UTM, size=60)
    others = table[~table.ill]
    lon, lat = lonlat(others.x, others.y, UTM)
    over = pd.DataFrame({"a": lon, "b": lat, "n": others.w.to_numpy()})
    reading = {"over_x": "a", "over_y": "b", "over_weight": "n"}
    files = kdeheat.ratio(table[table.ill], over=over, weight="w", src_crs=UTM, like=rows, **reading)
    np.testing.assert_allclose(files.values, rows.values, atol=1e-6)
    assert [files.summary()[key] for key in ("cases", "controls", "points")] == [67, 133, 200]


@pytest.mark.parametrize(
    "options",
    [
        {"edge": "none"},
        {"edge": "renormalize"},
        {"edge": "diggle"},
        {"adaptive": True},
        {"method": "geodesic"},
    ],
    ids=str,
)
def test_log_risk_compares_densities_that_each_integrate_to_one(options):
    cases, controls = town(80, 1), town(200, 2)
    options |= {
        "boundary": geopandas.GeoSeries([BOX], crs=UTM),
        "bandwidth": 700,
        "kernel": "quartic",
        "res": 20,
    }
    both = kdeheat.Points(
        *(np.append(getattr(cases, name), getattr(controls, name)) for name in ("x", "y", "weights")),
        UTM,
        categories=["a"] * 80 + ["b"] * 200,
    )
    raster = kdeheat.ratio(cases, over=controls, **options)
    a, b = kdeheat.density(both, **options).values
    shown = np.abs(raster.values) < 5
    assert shown.mean() > 0.6
    expected = np.log(a[shown] / np.nansum(a) / (b[shown] / np.nansum(b)))
    np.testing.assert_allclose(raster.values[shown], expected, atol=5e-4)
    difference = kdeheat.ratio(cases, over=controls, values="difference", **options)
    np.testing.assert_allclose(difference.values, a - b, atol=1e-6)


def test_distances_are_measured_on_the_globe_across_180():
    rng = np.random.default_rng(0)
    cases, controls = (kdeheat.Points(rng.normal(180, 9, n), rng.normal(60, 5, n)) for n in (30, 60))
    raster = kdeheat.ratio(cases, over=controls, values="share", bandwidth="300km", res="1deg")
    a, b = (
        plain_sum(*centres(raster), p.x, p.y, 1, 3e5, "gaussian", on_globe=True) for p in (cases, controls)
    )
    shown = np.isfinite(raster.values)
    assert (raster.recipe.method, shown.sum() > 500) == ("geodesic", True)
    np.testing.assert_allclose(raster.values[shown], a[shown] / (a + b)[shown], atol=1e-5)


@pytest.mark.parametrize("test", ["asymptotic", "permutation"])
def test_strips_and_points_on_disk_change_nothing(monkeypatch, test):
    options = {"over": town(300, 2), "size": 90, "test": test} | (
        {"permutations": 39} if test[0] == "p" else {}
    )
    cases = local_points(*np.random.default_rng(0).normal(200, 400, (2, 100)), np.arange(100) % 5 + 1)
    whole = kdeheat.ratio(cases, **options)
    monkeypatch.setattr("kdeheat.pipeline.strips.STRIP_CELLS", 6000)
    monkeypatch.setattr("kdeheat.pipeline.store.MEMORY_BYTES", 0)
    monkeypatch.setattr("kdeheat.pipeline.contrast.scores.MEMORY_BYTES", 1)
    parts = pickle.loads(pickle.dumps(kdeheat.ratio(cases, **options)))
    assert len(list(kdeheat.ratio(cases, **options).p_values.strips())) > 4
    np.testing.assert_allclose(parts.values, whole.values, atol=1e-3)
    np.testing.assert_allclose(parts.p_values.values, whole.p_values.values, atol=1e-3)
    first, second = (each.significant.to_pandas() for each in (parts, whole))
    assert list(first.kind) == list(second.kind) != []
    np.testing.assert_allclose(first.area_km2, second.area_km2, rtol=0.02)


def test_the_oversmooth_rule_takes_the_quartiles_when_a_few_points_lie_far_off():
    x, y = np.random.default_rng(0).standard_t(1.5, (2, 203)) * 100
    spread = np.mean([np.subtract(*np.quantile(axis, [0.75, 0.25])) for axis in (x, y)]) / 1.34
    recipe = kdeheat.density(
        local_points(x, y), bandwidth="oversmooth", kernel="gaussian", dry_run=True
    ).recipe
    assert recipe.bandwidth_m == pytest.approx(spread * (625 / 384 / 203) ** (1 / 6), rel=1e-8)


def test_controls_that_cover_far_more_than_the_cases_get_a_warning():
    controls = local_points(*np.random.default_rng(0).uniform(-10_000, 10_000, (2, 500)))
    (warning,) = kdeheat.ratio(town(), over=controls, size=100).warnings
    assert "of the controls lie where there are cases" in warning
    assert kdeheat.ratio(town(), over=town(seed=1), size=100).warnings == []
