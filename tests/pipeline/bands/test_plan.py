"""Each band of each command equals the run on that band's rows alone."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from kdeheat import Points, density, evaluate, network

CRS = "EPSG:32631"
RNG = np.random.default_rng(5)
X, Y = RNG.uniform(0, 900, (2, 60)) + np.array([[500_000], [5_000_000]])
ROWS = pd.DataFrame(
    {
        "kind": RNG.choice(["a", "b", "c d"], 60),
        "t": pd.Timestamp("2021-01-01") + pd.to_timedelta(RNG.uniform(0, 180, 60).round(3), "D"),
        "weight": RNG.uniform(1, 3, 60) * (np.arange(60) % 5 > 0),  # points of weight 0 are counted too
    }
)
POINTS = ROWS.assign(x=X, y=Y)
LINES = geopandas.GeoDataFrame(
    ROWS, geometry=shapely.linestrings(np.c_[X, X + 80], np.c_[Y, Y + 50]), crs=CRS
)
SITES = Points(X[:9] + 20, Y[:9], crs=CRS)
STREETS = [shapely.LineString([(500_000, y), (500_900, y)]) for y in range(5_000_000, 5_001_000, 300)]


def at_sites(**keywords):
    found = evaluate(POINTS, SITES, src_crs=CRS, bandwidth=300, **keywords)
    columns = {band["name"]: found.to_pandas()[band["column"]] for band in found.summary()["bands"]}
    return found.summary(), columns, found.values


def along_streets(**keywords):
    found = network(POINTS, STREETS, src_crs=CRS, bandwidth=300, snap=120, **keywords)
    columns = {band["name"]: found.to_pandas()[band["column"]] for band in found.summary()["bands"]}
    return found.summary(), columns, found.to_pandas().density


def of_lines(**keywords):
    bounds = (500_000, 5_000_000, 501_000, 5_001_000)
    found = density(LINES, lines=True, bandwidth=300, bounds=bounds, res=50, **keywords)
    return found.summary(), dict(zip(found.band_names, found.values, strict=False)), found.values


@pytest.mark.parametrize("command", [at_sites, along_streets, of_lines])
@pytest.mark.parametrize(
    ("bands", "name", "where"),
    [
        ({"by": "kind"}, "c d", "kind=c d"),
        ({"time": "t", "every": "quarter"}, "2021-Q2", "t=2021-Q2"),
        ({"time": "t", "every": "hour"}, "08:00", ["t>=08:00", "t<09:00"]),
    ],
)
def test_a_band_equals_the_run_on_its_rows(command, bands, name, where):
    summary, columns, _ = command(**bands)
    alone, _, expected = command(where=where)
    assert np.max(expected) > 0
    assert np.allclose(columns[name], expected, rtol=0, atol=1e-9 * np.max(expected))
    points = {band["name"]: band["points"] for band in summary["bands"]}
    assert (points[name], sum(points.values())) == (alone["points"], summary["points"])


@pytest.mark.parametrize("command", [at_sites, along_streets])
def test_smoothing_over_time_reweights_the_bands_and_leaves_the_whole(command):
    summary, columns, whole = command(time="t", every="month", time_bandwidth="20d")
    days = (ROWS.t - pd.Timestamp("2021-03-16 12:00")) / pd.Timedelta("1D")
    factors = 15 / 16 / 20 * np.maximum(1 - (days / 20) ** 2, 0) ** 2
    assert np.allclose(columns["2021-03"], command(weight=ROWS.weight * factors)[2])
    assert np.allclose(whole, command()[2])
    assert summary["band_unit"] == summary["unit"] + " per day"


def test_sites_need_no_bands_for_points_with_many_categories():
    labelled = Points(X, Y, crs=CRS, categories=range(60))
    assert evaluate(labelled, SITES, bandwidth=300).bands == {}
    assert len(evaluate(labelled, SITES, bandwidth=300, top=2).bands) == 3


def test_bands_at_sites_go_around_barriers_too():
    wall = shapely.LineString([(500_450, 5_000_200), (500_450, 5_000_800)])
    barriers = geopandas.GeoSeries([wall], crs=CRS)
    _, columns, _ = at_sites(by="kind", barriers=barriers)
    assert np.allclose(columns["a"], at_sites(where="kind=a", barriers=barriers)[2])
    assert not np.allclose(columns["a"], at_sites(where="kind=a")[2])


def test_sites_have_no_bands_of_their_own():
    found = evaluate(POINTS, POINTS, src_crs=CRS, bandwidth=300, at_options={"time": "kind"})
    assert (len(found.warnings), found.summary()["blank"]) == (1, 0)
    assert "time in at_options has no effect" in found.warnings[0]
