"""--allow-empty: the raster of a day on which nothing happened."""

from pathlib import Path

import numpy as np
import pytest

from kdeheat import read_raster

ROWS = "lon,lat,kind,t,n\n24.94,60.17,a,2021-03-01 08:15,2\n24.95,60.17,a,2021-03-01 09:30,3\n"
BBOX = ("--bbox", 24.93, 60.16, 24.96, 60.18)


@pytest.fixture
def grid(run):
    Path("rows.csv").write_text(ROWS)
    Path("none.csv").write_text(ROWS.splitlines()[0])
    Path("none.geojson").write_text('{"type": "FeatureCollection", "features": []}')

    def command(*flags, status=0):
        return run("grid", *flags, "--bandwidth", 300, "--allow-empty", "--json", status=status)

    return command


@pytest.mark.parametrize("inputs", [("rows.csv", "--where", "kind=b"), ("none.csv",), ("none.geojson",)])
@pytest.mark.parametrize(
    "options",
    [
        (*BBOX, "--res", 50, "--weight", "n"),
        (*BBOX, "--size", 20, "--time", "t", "--every", "hour", "--no-png"),
        ("--bounds", 385_000, 6_671_000, 387_000, 6_673_000, "--dst-crs", 3067, "--size", 20),
    ],
)
def test_no_rows_give_zeros_that_line_up_with_any_other_day(grid, inputs, options):
    grid("rows.csv", *options, "--out", "some.tif")
    summary = grid(*inputs, *options, "--out", "none.tif").json
    some, none = read_raster("some.tif"), read_raster("none.tif")
    assert (none.grid, none.unit, none.band_names) == (some.grid, some.unit, some.band_names)
    assert some.values.any()
    assert not none.values.any()
    assert (summary["points"], summary["total_weight"], summary["max"]) == (0, 0, 0)
    assert "all zeros" in summary["warnings"][0]


@pytest.mark.parametrize("values", ["probability", "count", "relative"])
def test_cells_outside_a_boundary_stay_blank(grid, samples, values):
    options = ("--boundary", samples / "helsinki_boundary.geojson", "--values", values)
    grid("rows.csv", *BBOX, *options, "--size", 30, "--out", "some.tif")
    grid("none.csv", "--like", "some.tif", *options, "--by", "kind", "--out", "none.tif")
    assert np.array_equal(read_raster("none.tif").values, 0 * read_raster("some.tif").values, equal_nan=True)


def test_lines_keep_their_unit(grid, samples):
    streets = (samples / "helsinki_streets.geojson", "--lines", "--where", "name=None such")
    summary = grid(*streets, *BBOX, "--size", 20, "--out", "none.tif").json
    assert (summary["unit"], summary["line_km"]) == ("km per km²", 0)


def test_it_needs_a_grid_even_when_there_are_rows(grid, run):
    assert "--like" in grid("rows.csv", "--out", "a.tif", status=2).stderr
    assert "bandwidth" in run("grid", "rows.csv", *BBOX, "--allow-empty", "-o", "a.tif", status=2).stderr


def test_rows_that_cannot_be_read_are_still_an_error(grid):
    Path("bad.csv").write_text("lon,lat\nx,y\n")
    grid("bad.csv", *BBOX, "--out", "a.tif", status=1)
    grid("missing.csv", *BBOX, "--out", "a.tif", status=1)


@pytest.mark.parametrize("flag", ["--boundary", "--barriers"])
def test_another_file_with_no_rows_is_still_an_error(grid, flag):
    grid("rows.csv", *BBOX, flag, "none.geojson", "--out", "a.tif", status=1)


def test_alternatives_are_worded_as_on_any_other_day(grid):
    grid("rows.csv", *BBOX, "--size", 20, "--where", "kind=b", "--where", "kind=c", "--out", "none.tif")
    assert read_raster("none.tif").recipe.where == "kind=b or c"
