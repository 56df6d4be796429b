import csv
import json
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image
from rasterio.features import rasterize
from rasterio.transform import from_origin

from tests.analysis.surfaces import assert_conforms

SHOPS = """name,lon,lat,kind,weight
a,27.000,60.000,café,3
b,27.001,60.000,café,3
=c,27.050,60.000,bar,4
nowhere,,,bar,1
"""


@pytest.fixture
def shops(run):
    Path("shops.csv").write_text(SHOPS, "utf-8")
    run("grid", "shops.csv", "-o", "d.tif", "--bandwidth", 500, "--res", 25)


def features(path):
    collection = json.loads(Path(path).read_text("utf-8"))
    assert set(collection) == {"type", "features"}
    for feature in collection["features"]:
        assert_conforms(shapely.geometry.shape(feature["geometry"]))
    return [feature["properties"] for feature in collection["features"]]


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def foreign(values, crs="EPSG:32635", **profile):
    values = np.asarray(values, np.int16)
    place = {"crs": crs, "transform": from_origin(500_000, 6_650_000, 100, 100)}
    with rasterio.open(
        "f.tif", "w", "GTiff", *values.shape[::-1], 1, dtype="int16", **place, **profile
    ) as file:
        file.write(values, 1)
    return "f.tif"


def test_hotspots_are_written_printed_and_used_as_labels(run, shops):
    arguments = ["hotspots", "d.tif", "-o", "h.geojson", "--points", "shops.csv", "--labels", "l.csv"]
    summary = run(*arguments, "--json").json
    assert features("h.geojson") == summary["hotspots"]
    assert [spot["weight"] for spot in summary["hotspots"]] == pytest.approx([6, 4], rel=1e-3)
    assert [spot["peak_lon"] for spot in summary["hotspots"]] == pytest.approx([27.0005, 27.05], abs=3e-4)
    assert summary["outputs"] == ["h.geojson", "l.csv"]
    labels = [(row["name"], row["lon"], row["hotspot"], row["in_core"]) for row in rows("l.csv")]
    assert labels == [
        ("a", "27.000", "1", "true"),
        ("b", "27.001", "1", "true"),
        ("'=c", "27.050", "2", "true"),
        ("nowhere", "", "", ""),
    ]
    assert run(*arguments).stdout.split()[:8] == list(summary["hotspots"][0])


def test_points_may_be_in_another_crs(run, shops):
    Path("web.csv").write_text("e,n\n3011192,8399738\n3005626,8399738\n1000,1000\n")
    reading = ["--x", "e", "--y", "n", "--src-crs", "EPSG:3857"]
    result = run("hotspots", "d.tif", "--points", "web.csv", *reading, "--labels", "l.csv")
    assert [row["hotspot"] for row in rows("l.csv")] == ["2", "1", ""]
    assert "1 of 3 points lie outside" in result.stderr


@pytest.mark.parametrize("colours", [[], ["--palette", "viridis:6", "--classify", "log"]])
def test_contours_painted_on_the_grid_are_the_png(run, shops, colours):
    run("grid", "shops.csv", "-o", "d.tif", "--bandwidth", 500, "--res", 25, *colours)
    run("contours", "d.tif", "-o", "c.geojson")
    with rasterio.open("d.tif") as file:
        layer = geopandas.read_file("c.geojson").to_crs(file.crs)
        opaque = [int(colour[1:] + "ff", 16) for colour in layer["color"]]
        painted = rasterize(
            zip(layer.geometry, opaque, strict=True), file.shape, transform=file.transform, dtype="uint32"
        )
    pixels = np.asarray(Image.open("d.png").convert("RGBA"))
    assert np.array_equal(painted, pixels.view(">u4")[..., 0] * (pixels[..., 3] > 0))


def test_a_band_is_chosen_by_name(run, shops):
    run("grid", "shops.csv", "-o", "by.tif", "--bandwidth", 500, "--res", 25, "--by", "kind")
    assert "--band" in run("hotspots", "by.tif", status=2).stderr
    (spot,) = run("hotspots", "by.tif", "--band", "bar", "--json").json["hotspots"]
    assert spot["weight"] == pytest.approx(4, rel=1e-3)
    run("contours", "by.tif", "--band", "café", "--volume", 50, "-o", "c.geojson")
    assert features("c.geojson")[0]["weight"] == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("command", ["hotspots", "contours"])
class TestVectorOutput:
    def test_geopackage_holds_what_the_geojson_does(self, run, shops, command):
        for name in ("a.gpkg", "a.gpkg", "a.geojson"):
            run(command, "d.tif", "-o", name)
        package, text = geopandas.read_file("a.gpkg", layer=command), geopandas.read_file("a.geojson")
        assert package.crs == "EPSG:4326"
        assert package.to_dict("list") == text.to_dict("list")

    def test_a_geopackage_with_other_layers_is_kept(self, run, command):
        geopandas.GeoSeries([shapely.Point(0, 0)], crs=4326).to_file("mine.gpkg", layer="roads")
        assert '"roads"' in run(command, foreign([[1, 2]]), "-o", "mine.gpkg", status=1).stderr

    def test_an_empty_surface_gives_an_empty_collection(self, run, command):
        assert "empty" in run(command, foreign([[0, -9]], nodata=-9), "-o", "a.geojson").stderr
        assert features("a.geojson") == []
        run(command, "f.tif", "-o", "a.gpkg")
        assert geopandas.read_file("a.gpkg").empty

    def test_another_tools_raster_has_areas_but_no_unit(self, run, command):
        summary = run(
            command, foreign([[5, 5, 999], [5, 5, 999]], nodata=999), "-o", "a.geojson", "--json"
        ).json
        (feature,) = features("a.geojson")
        assert feature["area_km2"] == pytest.approx(0.04, rel=0.002)
        assert summary["unit"] is feature.get("weight") is None

    def test_a_raster_with_no_crs_is_never_passed_off_as_lonlat(self, run, command):
        assert "no CRS" in run(command, foreign([[5, 5]], None), "-o", "a.geojson", status=1).stderr
        run(command, "f.tif", "-o", "a.gpkg")
        layer = geopandas.read_file("a.gpkg")
        assert layer.total_bounds.tolist() == [500_000, 6_649_900, 500_200, 6_650_000]
        assert layer["area_km2"].isna().all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("hotspots f.tif --points p.csv", "go together"),
        ("hotspots f.tif --labels l.csv", "go together"),
        ("hotspots f.tif --weight w", "--points"),
        ("hotspots f.tif --points p.csv --labels p.csv", "is an input"),
        ("hotspots f.tif -o h.shp", ".gpkg"),
        ("contours f.tif -o c.geojson --volume 50 --palette heat", "contradict"),
        ("contours f.tif -o c.geojson --volume 50,101", "percentages"),
        ("contours f.tif -o c.geojson --volume half", "percentages"),
    ],
)
def test_bad_usage_is_refused(run, arguments, message):
    foreign([[1, 2]])
    Path("p.csv").write_text("lon,lat\n27,60\n")
    assert message in run(*arguments.split(), status=2).stderr
    assert sorted(path.name for path in Path().iterdir()) == ["f.tif", "p.csv"]


def test_a_band_whose_name_is_a_number(run):
    Path("p.csv").write_text("lon,lat,stars\n25,60,2\n25.01,60,3\n25.02,60,2020.0\n")
    run("grid", "p.csv", "--by", "stars", "--bandwidth", 500, "--res", 50, "-o", "d.tif")
    chosen = [run("hotspots", "d.tif", "--band", band, "--json").json for band in (1, 2, 2020)]
    assert [(each["band"], len(each["warnings"])) for each in chosen] == [("2", 0), ("2", 1), ("2020.0", 0)]
    assert run("contours", "d.tif", "--band", 1, "-o", "c.geojson", "--json").json["band"] == "2"


def test_labelling_warns_of_a_datum_that_was_not_undone(run, data):
    points = data / "inputs" / "bd09.csv"
    run("grid", points, "--src-crs", "bd09", "--size", 100, "-o", "d.tif")
    job = ["hotspots", "d.tif", "--points", points, "--labels", "l.csv"]
    assert "give --src-crs bd09" in run(*job).stderr
    assert "Warning" not in run(*job, "--src-crs", "bd09").stderr


def test_labelling_says_why_points_at_the_boundary_have_no_hotspot(run, samples):
    points, box = samples / "pois.csv", samples / "helsinki_boundary.geojson"
    run("grid", points, "--boundary", box, "--bandwidth", 300, "--res", 20, "-o", "d.tif")
    summary = run("hotspots", "d.tif", "--points", points, "--labels", "l.csv", "--json").json
    assert summary["warnings"][0].startswith(f"{summary['rows'] - summary['labelled']} of the points")
