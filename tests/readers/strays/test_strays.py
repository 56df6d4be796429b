"""Rows whose place or date lies far from all the rest."""

import numpy as np
import pandas as pd
import pytest
import rasterio

from kdeheat import profile, read_points

RANDOM = np.random.default_rng(0)
CITY = RANDOM.normal([-87.6, 41.8], 0.05, (500, 2))
COUNTRY = RANDOM.uniform([6, 47.5], [15, 55], (500, 2))
CONTINENT = RANDOM.uniform([-124, 25], [-67, 49], (2000, 2))


def frame(*places):
    return pd.DataFrame(np.vstack(places), columns=["lon", "lat"])


@pytest.mark.parametrize(
    ("body", "strays"),
    [
        (CITY, [[-87.6, 42.8]]),
        (CITY, [[-87.6, 42.8], [-91.6, 36.6], [87.6, 41.8]]),
        (CITY, [[-87.6, 42.8]] * 30),
        (COUNTRY, [[13, 5.2]]),
        (COUNTRY[:12], [[13, 5.2]]),
        (COUNTRY, [[33, 52]]),
        (CONTINENT, [[87.6, 41.8]]),
        (CONTINENT, [[-8.76, 41.8]]),
    ],
)
def test_strays_are_named_at_any_scale_and_dropped_on_request(body, strays):
    (warning,) = read_points(frame(body, strays)).report.warnings
    assert "--drop-strays" in warning
    assert f" {len(body) + 1}" in warning
    points = read_points(frame(body, strays), drop_strays=True, strict=True)
    np.testing.assert_array_equal(points.x, body[:, 0])
    assert points.report.skipped == {"stray coordinates": len(strays)}


@pytest.mark.parametrize(
    "places",
    [
        (CONTINENT, [[-157, 21]]),
        (RANDOM.normal([10, 51], 0.03, (4000, 2)), COUNTRY),
        (RANDOM.normal([-87.6, 41.8], 0.001, (40_000, 2)), CITY),
        (np.tile([-87.6, 41.8], (5000, 1)), CITY),
    ],
    ids=["an island", "a capital and its country", "a campus and its city", "a heap"],
)
def test_a_thin_fringe_is_not_astray(places):
    assert read_points(frame(*places)).report.warnings == ()
    assert read_points(frame(*places), drop_strays=True).report.skipped == {}


@pytest.mark.parametrize("drop_strays", [False, True])
@pytest.mark.parametrize(("body", "row"), [(COUNTRY, [52, 13]), (CONTINENT, [41.8, -120])])
def test_a_lone_swapped_row_is_named_as_such(body, row, drop_strays):
    warnings = read_points(frame(body, [row]), drop_strays=drop_strays).report.warnings
    assert f"look swapped on row {len(body) + 1}" in warnings[-1]


def test_strays_are_judged_among_all_inputs():
    points = read_points([frame(CITY), frame([[87.6, 41.8]])], drop_strays=True)
    assert (len(points), points.report.skipped) == (500, {"stray coordinates": 1})


@pytest.fixture
def clean_and_not(run):
    frame(CITY).to_csv("clean.csv", index=False)
    frame(CITY[:200], [[87.6, 41.8]], CITY[200:]).to_csv("typo.csv", index=False)


@pytest.mark.usefixtures("clean_and_not")
def test_dropped_strays_leave_no_trace_in_the_map(run):
    run("grid", "clean.csv", "--out", "clean.tif")
    run("grid", "typo.csv", "--drop-strays", "--out", "typo.tif")
    with rasterio.open("clean.tif") as clean, rasterio.open("typo.tif") as typo:
        assert (typo.crs, typo.transform) == (clean.crs, clean.transform)
        np.testing.assert_array_equal(typo.read(), clean.read())
    run("hotspots", "typo.tif", "--points", "typo.csv", "--drop-strays", "--labels", "labels.csv")
    assert len(pd.read_csv("labels.csv")) == 501


@pytest.mark.parametrize(
    "command",
    [
        ["bandwidth"],
        ["evaluate", "--at", "clean.csv", "--out", "a.csv"],
        ["simulate", "-n", 5, "--out", "a.csv"],
    ],
    ids=lambda command: command[0],
)
@pytest.mark.usefixtures("clean_and_not")
def test_other_commands_drop_strays_too(command, run):
    summary = run(*command, "typo.csv", "--drop-strays", "--json").json
    assert (summary["points"], summary["skipped"]) == (500, {"stray coordinates": 1})


def test_a_column_of_numbers_has_no_strays_to_drop():
    assert "drop_strays has no effect" in profile(frame(CITY), column="lon", drop_strays=True).warnings[0]


def dated(dates):
    return "lon,lat,date\n" + "".join(f"10.5,50.5,{date}\n" for date in dates)


YEAR = np.arange("2023-01-01", "2024-01-01", dtype="M8[D]").tolist()


@pytest.mark.parametrize("typo", ["2203-03-14", "0223-03-14", "2032-03-14", "1900-01-01"])
@pytest.mark.usefixtures("small_parts")
def test_a_mistyped_year_is_named_by_its_line(typo, read):
    content = dated([*YEAR * 5, typo, *YEAR])
    report = read(content, time="date").report
    assert report.warnings == (report.stray_times,)
    assert f'line 1827: "{typo}"' in report.stray_times
    report = read(content, time="date", drop_strays=True).report
    assert (report.skipped, report.stray_times) == ({"stray date": 1}, None)
    assert [moment.year for moment in report.time_span] == [2023, 2023]


@pytest.mark.parametrize(
    "dates",
    [[*YEAR, "2022-06-01"], [2000] * 50 + [2010] * 50 + [2020] * 50, ["2015-06-01"] * 20 + YEAR[:90]],
    ids=["a late report", "censuses", "an earlier survey"],
)
def test_gaps_in_time_are_not_strays(dates, read):
    assert read(dated(dates), time="date").report.warnings == ()
