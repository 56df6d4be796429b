import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import geopandas
import numpy as np
import pandas as pd
import pytest

POINTS = ("zones", "points.csv", "--src-crs", "EPSG:32635")
WARDS = (*POINTS, "--zones", "zones.geojson")


@pytest.fixture(autouse=True)
def _inputs(run, data):
    for name in ("points.csv", "zones.geojson"):
        shutil.copy(data / "reference" / "zones" / name, name)


def test_every_format_holds_the_same_table(run):
    names = ("a.gpkg", "b.geojson", "c.csv")
    outputs = [
        run(*WARDS, "--per", "people", "--test", "-o", name, "--json").json["outputs"] for name in names
    ]
    assert outputs == [["a.gpkg", "a.qml"], ["b.geojson", "b.qml"], ["c.csv"]]
    package, lonlat, table = (
        geopandas.read_file("a.gpkg"),
        geopandas.read_file("b.geojson"),
        pd.read_csv("c.csv"),
    )
    columns = ["name", "people", "points", "weight", "area_km2", "density", "rate", "z", "p", "spot"]
    assert list(table) == list(package)[:-1] == list(lonlat)[:-1] == columns
    for other in (package, lonlat):
        np.testing.assert_allclose(other[columns[1:-1]], table[columns[1:-1]])
    assert package.geometry.geom_equals(geopandas.read_file("zones.geojson").geometry).all()
    assert lonlat.to_crs(package.crs).hausdorff_distance(package.geometry).max() < 0.1


def test_the_summary_ranks_the_zones_by_name_and_says_what_the_test_found(run):
    done = run(*WARDS, "--test", "-o", "a.csv")
    table = pd.read_csv("a.csv").sort_values("density", ascending=False)
    lines = done.stdout.splitlines()
    assert lines[0].split() == ["rank", "name", "points", "weight", "density", "z", "p", "spot"]
    assert [" ".join(line.split()[1:3]) for line in lines[1:]] == list(table.name[:10])
    assert (
        f"Finding    Of the 40 zones tested, {(table.spot == 'hot').sum()} are in a hot spot" in done.stderr
    )


def test_the_style_the_figure_and_the_page_show_the_rate_and_the_spots(run):
    run(*WARDS, "--test", "--breaks", "50,200", "-o", "a.gpkg", "--figure", "a.svg", "--html", "a.html")
    filters = [rule.get("filter") for rule in ElementTree.parse("a.qml").iter("rule")]
    assert filters[2] == '"density" > 0 AND "density" >= 50.0 AND "density" < 200.0'
    assert filters[-2:] == ["\"spot\" = 'hot'", "\"spot\" = 'cold'"]
    for name in ("a.svg", "a.html"):
        text = Path(name).read_text("utf8")
        assert [words in text for words in ("hot spot", "50 to 200", "400 points in 40 zones")] == [True] * 3


def test_a_name_that_a_spreadsheet_would_run_stays_text(run):
    Path("odd.geojson").write_text(Path("zones.geojson").read_text().replace('"zone 1"', '"=1+1"'))
    run(*POINTS, "--zones", "odd.geojson", "-o", "a.csv")
    assert pd.read_csv("a.csv").name[0] == "'=1+1"


def test_a_table_of_zones_has_its_numbers_read_as_weights_are_and_its_names_made_printable(run):
    shapes = geopandas.read_file("zones.geojson").geometry.to_wkt()
    rows = f"residents;ward;wkt\n1.200;a\x1bb;{shapes[0]}\n500;c;{shapes[1]}\n"
    Path("wards.csv").write_text(rows)
    summary = run(*POINTS, "--zones", "wards.csv", "--per", "residents", "-o", "a.csv", "--json").json
    assert [(zone["name"], zone["rate"]) for zone in summary["ranking"]] == [("c", 20), ("a b", 5)]
    assert 'Read "1.200" in wards.csv as 1200.' in summary["warnings"][0]


def test_the_zones_have_a_layer_a_crs_and_a_filter_of_their_own(run):
    wards = geopandas.read_file("zones.geojson")
    wards[:3].to_file("both.gpkg", layer="few")
    wards.set_crs(32634, allow_override=True).to_file("both.gpkg", layer="all")
    own = ("--zones-layer", "all", "--zones-crs", "EPSG:32635", "--zones-where", "people>2000")
    summary = run(*POINTS, "--zones", "both.gpkg", *own, "-o", "a.csv", "--json").json
    table = pd.read_csv("a.csv")
    assert list(table.name) == list(wards.name[wards.people > 2000])
    assert summary["outside"] == 400 - table.points.sum() < 400


def test_hexagons_across_180_are_cut_there_in_geojson(run):
    Path("fiji.csv").write_text("lon,lat\n179.9,-17\n-179.9,-17\n-179.9,-16.8\n179.9,-16.8\n")
    run("zones", "fiji.csv", "--hexagons", "5km", "-o", "a.geojson")
    table = geopandas.read_file("a.geojson")
    assert (list(table.total_bounds[::2]), table.points.sum()) == ([-180, 180], 4)
    assert table.to_crs(32760).area.sum() / 1e6 == pytest.approx(table.area_km2.sum(), rel=3e-3)
    assert json.loads(Path("a.geojson").read_text())["features"][0]["geometry"]["type"] == "MultiPolygon"


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("", 2, "Say what to count in"),
        ("--hexagons 1km --squares 1km", 2, "--hexagons and --squares contradict"),
        ("--hexagons 0.5m", 2, "too small for this area: there would be 53,000,000"),
        ("--hexagons 1km --per people", 2, "--per names a column of --zones"),
        ("--hexagons 1km --zones-layer a", 2, "--zones-layer says how to read --zones"),
        ("--squares 1km --dst-crs EPSG:4326", 2, "--squares need a flat map"),
        ("--squares 1km --seed 1", 2, "--seed is for --test"),
        ("--squares 1km --test --permutations 19", 2, "Give --permutations 39 or more"),
        ("--squares 1km --kernel gaussian", 2, "--kernel is for the smoothed column"),
        ("--zones zones.geojson --per residents", 1, 'has no column "residents"'),
        ("--zones zones.geojson --per name", 1, "has no number above 0"),
        ("--zones zones.geojson --zones-crs EPSG:32634", 1, "No point lies in any zone"),
        ("--zones points.csv", 1, "has no polygon"),
    ],
)
def test_a_table_that_cannot_be_right_is_a_short_error(run, options, status, message):
    error = run(*POINTS, *options.split(), "-o", "a.gpkg", status=status).stderr
    assert message in error
    assert not Path("a.gpkg").exists()


def test_the_zones_are_never_overwritten(run):
    assert "zones.geojson" in run(*WARDS, "-o", "zones.geojson", status=2).stderr
