"""What captions and legends claim, also when they are drawn later from the GeoTIFF."""

import html
import re
from pathlib import Path

import numpy as np
import pytest

import kdeheat
from kdeheat.maps.caption import caption
from tests.maps.page.pages import data_in
from tests.surfaces import hills, raster_of


def caption_of(path, **keywords):
    kdeheat.render(path, html="m.html", basemap="none", **keywords)
    return html.unescape(re.search('id="caption">(.*?)</footer>', Path("m.html").read_text("utf8"))[1])


@pytest.fixture
def visits(run):
    """One a day from 1 January to 10 March, of which every fourth is to a bar; and two with no place."""
    days = np.arange("2023-01-01", "2023-03-11", dtype="datetime64[D]")
    rows = [
        f"27.0{i % 7},60.0{i % 5},{'cafe' if i % 4 else 'bar'},{day}T{i % 24:02}:30"
        for i, day in enumerate(days)
    ]
    Path("v.csv").write_text("\n".join(["lon,lat,kind,when", *rows, *[",,cafe,2023-01-05T10:00"] * 2]))
    return ["grid", "v.csv", "--bandwidth", "2km", "--size", 30, "-o", "d.tif"]


def test_a_stored_raster_tells_its_filter_its_skipped_rows_and_its_short_period(run, visits):
    summary = run(*visits, "--where", "kind=cafe", "--time", "when", "--every", "month", "--json").json
    assert [(band["points"], band["file"]) for band in summary["bands"]] == [
        (23, "d_2023-01.png"),
        (21, "d_2023-02.png"),
        (7, "d_2023-03.png"),
    ]
    assert caption_of("d.tif").startswith(
        "<p>51 points, from the rows where kind=cafe, by month from 2023-01 to 2023-03. "
        "2 rows were skipped. 2023-03 is only partly covered. Quartic"
    )
    february = caption_of("d.tif", band="2023-02")
    assert "2023-02 has 21 of them" in february
    assert "partly" not in february


def test_hours_of_many_days_are_not_called_24_hours(run, visits):
    run(*visits, "--time", "when", "--every", "hour")
    assert "69 points, by hour of the day." in caption_of("d.tif")


@pytest.mark.usefixtures("run")
def test_a_crop_says_how_much_it_holds():
    points = kdeheat.Points([500_000, 510_000], [0, 0], [1, 3], "EPSG:32631")
    kdeheat.density(points, bandwidth=500, res=50, bbox=(2.99, -0.01, 3.01, 0.01), out="part.tif")
    kdeheat.density(points, bandwidth=500, res=50, out="whole.tif")
    assert "The map holds 25% of the whole density." in caption_of("part.tif")
    assert "holds" not in caption_of("whole.tif")


def test_a_cropped_mean_says_that_its_count_is_of_all_the_data(run, visits):
    mean = ["mean", *visits[1:], "--column", "lat"]
    run(*mean)
    assert "all the data" not in caption_of("d.tif")
    run(*mean, "--bbox", 27, 60, 27.02, 60.02)
    assert "at 69 points. 2 rows were skipped. The counts are of all the data" in caption_of("d.tif")


@pytest.mark.parametrize(
    ("recipe", "said", "unsaid"),
    [
        ({"outside_frame": 0.031}, "3% of the points lie outside the frame.", "holds"),
        ({"outside_frame": 0.031, "weight_column": "sales"}, "3% of the weight lies outside", "points lie"),
        (
            {"area_km2": 5.0, "weight_column": "people"},
            "1,510 polygons, each with its people spread",
            "points",
        ),
        (
            {"barriers": "the barriers in river.gpkg", "edge": "none", "only_barriers": True},
            "around the barriers in river.gpkg.",
            "boundary",
        ),
        (
            {"barriers": "the barriers in river.gpkg", "edge": "diggle", "only_barriers": False},
            "inside the boundary",
            "Diggle",
        ),
    ],
)
def test_each_kind_of_estimate_is_named(recipe, said, unsaid):
    text = caption(raster_of(hills(), **recipe), [0])
    assert said in text
    assert unsaid not in text


def test_shares_beside_one_band_are_said_to_be_of_all(tmp_path):
    raster = raster_of([hills(), hills() / 100], names=["a", "b"])
    kdeheat.render(raster, band="b", classify="volume", html=tmp_path / "m.html")
    meanings = [entry["meaning"] for entry in data_in(tmp_path / "m.html")["classes"][0]["entries"]]
    assert all("of all bands" in meaning and "points" not in meaning for meaning in meanings)


def test_the_peak_is_named_by_its_town(run, samples):
    summary = run("grid", samples / "pois.csv", "--size", 40, "-o", "d.tif", "--json").json
    (hotspot,) = run("hotspots", "d.tif", "--top", 1, "--json").json["hotspots"]
    assert summary["peak_place"] == hotspot["peak_place"] == "under 1 km from Helsinki, FI"


def test_weights_with_no_column_are_not_taken_for_points(run):
    east = [500_000 + 50 * step for step in range(20)] + [700_000]
    points = kdeheat.Points(east, [0, 300, 600] * 7, [2] * 20 + [1], "EPSG:32631")
    text = caption(kdeheat.heatmap(points, size=20), [0])
    assert text.startswith("21 points, weighted. 2% of the weight lies outside the frame.")
    kdeheat.zones(points.part(slice(20)), squares=500, out="z.csv", html="z.html", basemap="none")
    assert ", weighted." in Path("z.html").read_text("utf8")


def test_the_share_in_a_crop_is_not_passed_off_as_that_of_one_band():
    raster = raster_of([hills(), hills()], names=["bar", "cafe"])
    assert "The map holds 50% of the whole density. " in caption(raster, [0, 1], 755)
    assert "50% of the whole density, taking all the bands together. " in caption(raster, [1], 755)
