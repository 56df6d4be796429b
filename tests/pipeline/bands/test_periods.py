"""Bands for periods of time, against the plain sum and sparr."""

import numpy as np
import pandas as pd
import pytest
import rasterio

import kdeheat
from kdeheat import InputError, Points, UsageError, density
from tests.plain import centres, error, plain_sum, town

START = np.datetime64("2023-01-01", "ms")


def after(days):
    return START + (np.asarray(days) * 86_400_000).round().astype("timedelta64[ms]")


def dated(days):
    return town(len(days), times=after(days))


def plain(raster, points, factors):
    return plain_sum(*centres(raster), points.x, points.y, points.weights * factors, 500)


def test_each_band_holds_its_period_and_they_add_up_to_the_whole():
    points = dated(np.r_[np.linspace(0.1, 30.9, 60), np.linspace(59, 89.99, 60)])
    raster = density(points, every="month", bandwidth=500, size=40)
    assert raster.band_names == ("2023-01", "2023-02", "2023-03")
    assert error(raster.values[2], plain(raster, points, np.arange(120) >= 60)) < 1e-9
    assert not raster.values[1].any()
    assert error(raster.values.sum(axis=0), plain(raster, points, 1)) < 1e-9
    assert raster.summary()["weight_on_map"] == pytest.approx(points.weights.sum(), rel=1e-3)
    assert not raster.warnings


@pytest.mark.parametrize(("every", "count", "name"), [("weekday", 7, "Sunday"), ("hour", 24, "06:00")])
def test_weekdays_and_hours_pool_the_span(every, count, name):
    raster = density(dated(0.26 + 7 * np.arange(20)), every=every, bandwidth=500, size=20)
    assert raster.band_count == count
    assert [n for n, band in zip(raster.band_names, raster.values, strict=True) if band.any()] == [name]


def test_a_time_bandwidth_gives_the_density_per_day_at_each_middle():
    days = np.r_[0, np.random.default_rng(1).uniform(0, 90, 100), 89.99]
    points = dated(days)
    raster = density(points, every="month", time_bandwidth="2w", bandwidth=500, size=40)
    factors = 15 / 16 / 14 * np.maximum(1 - ((days - 45) / 14) ** 2, 0) ** 2
    assert error(raster.values[1], plain(raster, points, factors)) < 1e-8
    assert raster.unit == "weight per km² per day"


def test_the_hours_wrap_round_midnight():
    points = dated(np.full(5, 23.75 / 24))
    raster = density(points, every="hour", time_bandwidth="2h", bandwidth=500, size=40)
    assert error(raster.values[0], plain(raster, points, 15 / 16 * 12 * (1 - (0.75 / 2) ** 2) ** 2)) < 1e-9


def test_a_steady_rate_of_bare_dates_is_level_to_the_ends():
    points = Points(np.full(60, 5e5), np.zeros(60), crs="EPSG:32631", times=after(np.arange(60)))
    raster = density(points, every="day", time_bandwidth="10d", bandwidth=500, res=25, values="count")
    assert raster.values.sum(axis=(1, 2)) == pytest.approx(np.ones(60), abs=2e-3)
    assert "counted at its middle" in raster.summary()["notes"][0]


def test_equal_to_sparr(data):
    folder = data / "reference" / "risk"
    table, expected = pd.read_csv(folder / "points.csv"), pd.read_csv(folder / "expected_time.csv")
    # Two points of no weight set the span. Half a day later, sparr's days are the middles of ours.
    points = Points(
        np.r_[table.x, table.x[:2]],
        np.r_[table.y, table.y[:2]],
        np.r_[np.ones(len(table)), 0, 0],
        "EPSG:32635",
        times=after(np.r_[table.day, 0, 60] + 0.5),
    )
    settings = {"kernel": "gaussian", "bandwidth": 200, "boundary": folder / "window.geojson", "res": 16}
    raster = density(points, every="day", time_bandwidth="5d", **settings)
    rows, columns = rasterio.transform.rowcol(raster.transform, expected.x, expected.y)
    assert error(raster.values[expected.day, rows, columns], expected.density.to_numpy()) < 1e-3


@pytest.mark.parametrize(("smoothing", "format"), [([], "1"), (["--time-bandwidth", "45d"], "2")])
def test_the_command_writes_bands_that_reopen_with_a_time_axis(run, samples, smoothing, format):
    flags = ["--time", "date", "--every", "quarter", "--size", 60, "--bandwidth", "4km", *smoothing]
    summary = run("grid", samples / "seattle_sales.csv", *flags, "--out", "d.tif", "--json").json
    assert [band["name"] for band in summary["bands"]] == [
        "2014-Q2",
        "2014-Q3",
        "2014-Q4",
        "2015-Q1",
        "2015-Q2",
    ]
    assert summary["every"] == "quarter"
    with rasterio.open("d.tif") as dataset:
        assert dataset.tags()["KDEHEAT_FORMAT"] == format
    array = kdeheat.read_raster("d.tif").to_xarray()
    assert array.dims == ("time", "y", "x")
    assert float(array.sel(time="2014-10-01").max()) == summary["bands"][2]["max"]
    assert array.units == summary["unit"] == "points per km²" + " per day" * bool(smoothing)


def test_a_period_that_is_only_partly_covered_is_pointed_out():
    (warning,) = density(dated(np.linspace(0.1, 68.5, 200)), every="month", size=40).warnings
    assert "2023-03 is only partly covered" in warning


def test_a_time_bandwidth_that_leaves_gaps_is_pointed_out():
    raster = density(dated(np.linspace(0.1, 89, 50)), every="month", time_bandwidth="2d", size=40)
    assert "under half a month" in raster.warnings[0]


def test_a_mistyped_year_is_named_and_makes_no_bands(run, tmp_path):
    rows = [f"{10 + i / 900},{50 + i % 7 / 99},2023-{1 + i % 12:02}-14" for i in range(60)]
    rows[20] = rows[20].replace("2023", "1923")
    (tmp_path / "p.csv").write_text("\n".join(["lon,lat,date", *rows]))
    command = ["grid", "p.csv", "--time", "date", "--every", "month", "--size", 40, "--out", "d.tif"]
    assert "line 22" in run(*command, status=1).stderr
    assert len(run(*command, "--drop-strays", "--json").json["bands"]) == 12


@pytest.mark.parametrize(
    ("days", "keywords", "problem", "words"),
    [
        ([0.5, 3], {"time_bandwidth": "3d"}, UsageError, "Give --every"),
        ([0.5, 3], {"every": "day", "time_bandwidth": "3"}, UsageError, "as in 6h"),
        ([0.5, 3], {"every": "hour", "time_bandwidth": "2d"}, UsageError, "24 hours"),
        ([0.5, 3], {"every": "day", "time_bandwidth": "3d", "values": "relative"}, UsageError, "relative"),
        ([0.5, 0.5], {"every": "day", "time_bandwidth": "3d"}, InputError, "one time"),
        ([0, 3], {"every": "hour"}, InputError, "name only the day"),
        ([0, 2000], {"every": "day"}, InputError, "2,001 bands"),
    ],
)
def test_what_cannot_be_right_is_refused(days, keywords, problem, words):
    with pytest.raises(problem, match=words):
        density(dated(days), **keywords)


def test_time_and_every_need_each_other_and_exclude_by(samples):
    sales = samples / "seattle_sales.csv"
    for keywords, words in [
        ({"time": "date"}, "Add --every"),
        ({"every": "year"}, "with --time"),
        ({"time": "date", "every": "year", "by": "waterfront"}, "--by and --every"),
    ]:
        with pytest.raises(UsageError, match=words):
            density(sales, **keywords)
