"""What QGIS shows after a run."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kdeheat import read_raster
from kdeheat.qgis.periods import span_of

pytestmark = pytest.mark.xdist_group("qgis")

SMALL = {"BANDWIDTH": 200, "RES": 25}


def centre_column(colours):
    """Of what is drawn, from 0 in the west to 40 in the east. None if nothing is."""
    columns = np.nonzero(np.array(colours) != "#ffffff")[1]
    return columns.mean() if len(columns) else None


@pytest.fixture
def moving(shops):
    """In January all are in the west, and in February in the east."""
    shops.assign(day=np.where(shops.geometry.x < 385_000, "2024-01-05", "2024-02-05")).to_file("moving.gpkg")


@pytest.mark.parametrize(
    ("every", "name", "period"),
    [
        ("day", "2024-02-29", pd.Period("2024-02-29", "D")),
        ("week", "2020-W53", pd.Period("2021-01-01", "W")),
        ("month", "2023-12", pd.Period("2023-12", "M")),
        ("quarter", "2023-Q4", pd.Period("2023Q4", "Q")),
        ("year", "2023", pd.Period("2023", "Y")),
    ],
)
def test_a_bands_name_gives_its_span(every, name, period):
    assert span_of(name, every) == (period.start_time, (period + 1).start_time)
    assert isinstance(span_of(name, every)[0], datetime)


def test_weekdays_and_hours_are_no_span():
    assert [span_of("Monday", "weekday"), span_of("07:00", "hour")] == [None, None]


def test_each_period_is_drawn_at_its_own_time(qgis, moving, tmp_path):
    done = qgis("run", "grid", INPUT="moving.gpkg", TIME="day", EVERY="month", OUTPUT="d.tif", **SMALL)
    assert "The map shows 2024-01." in done["log"]
    assert all(layer["legend"][0].startswith("points per km²") for layer in done["loaded"].values())
    assert centre_column(qgis("drawn")) < 18
    assert centre_column(qgis("drawn", "2024-01-31", "2024-02-01")) < 18
    # A QGIS that cannot give each band a time has a layer for each, to be ticked.
    assert centre_column(qgis("drawn", "2024-02-01", "2024-02-02", tick="2024-02")) > 22
    assert centre_column(qgis("drawn", "2024-03-01", "2024-03-02")) is None


def test_each_category_can_be_switched_on(qgis, moving):
    done = qgis("run", "grid", INPUT="moving.gpkg", BY="day", OUTPUT="d.tif", **SMALL)
    first, second = read_raster("d.tif").band_names
    assert done["panel"] == {first: True, second: False}
    assert done["loaded"][first]["legend"] == done["loaded"][second]["legend"]
    assert centre_column(qgis("drawn", tick="2024-02-05")) > 22
    assert centre_column(qgis("drawn", tick="2024-01-05")) < 18


def test_a_test_that_finds_nothing_loads_no_outlines_and_says_so(qgis, shops):
    values = {"CASES": "kind=café", "TEST": "permutation", "PERMUTATIONS": 39, "SEED": 1}
    done = qgis("run", "ratio", INPUT="shops.gpkg", OUTPUT="risk.tif", **values, **SMALL)
    assert list(done["panel"]) == ["risk_p", "risk"]
    assert done["messages"] == [read_raster("risk.tif").contrast.finding]


def test_the_log_does_not_speak_of_a_web_page_that_was_not_made(qgis, shops):
    log = qgis("click_run", "grid", INPUT=Path("shops.gpkg").absolute(), OUTPUT="d.tif", **SMALL)
    assert "60 used" in log
    assert "HTML output" not in log


def test_a_copied_layer_keeps_its_times_as_written(qgis, shops):
    # In UTC these would be 04:30 and 19:30. The last is in the hour that Helsinki's clocks skip.
    times = ["2021-12-31T23:30:00-05:00", "2021-06-01T22:30:00+03:00", "2021-03-28T03:30:00"]
    shops.assign(t=times * 20).to_crs(4326).to_file("timed.geojson")
    layer = qgis("add_layer", "timed.geojson", where="n < 30")
    done = qgis("run", "grid", INPUT=layer, TIME="t", EVERY="hour", OUTPUT="d.tif", PNG=None, **SMALL)
    assert any(stage.startswith("Copying") for stage in done["stages"])
    raster = read_raster("d.tif")
    used = [name for name, band in zip(raster.band_names, raster.values, strict=True) if band.any()]
    assert used == ["03:00", "22:00", "23:00"]
