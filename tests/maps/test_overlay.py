import json
from pathlib import Path

import pytest
import shapely

from kdeheat import render
from tests.maps.figure.drawing import texts_in
from tests.surfaces import hills, raster_of

pytest.importorskip("matplotlib")


@pytest.fixture
def files(run):
    raster_of(hills()).write("d.tif")
    line = {"type": "LineString", "coordinates": [[24.93, 60.176], [24.938, 60.177]]}
    road = {"type": "Feature", "properties": {"NAME": "<Ring> $Road$"}, "geometry": line}
    Path("main_roads.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [road]}))
    Path("depots.csv").write_text("name,lon,lat\nDepot,24.935,60.174\n")
    Path("paris.csv").write_text("lon,lat\n2.35,48.85\n")


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("command", ["render", "hotspots", "contours"])
def test_overlays_are_on_the_figure_and_the_page(run, command):
    overlays = ["--overlay", "main_roads.geojson", "--overlay", "depots.csv", "--overlay", "paris.csv"]
    summary = run(command, "d.tif", "--figure", "f.svg", "--html", "p.html", *overlays, "--json").json
    assert {"main roads", "<Ring> $Road$", "depots", "Depot"} <= set(texts_in("f.svg"))
    assert "main roads" in Path("p.html").read_text("utf8")
    assert ['"paris"' in warning for warning in summary["warnings"]] == [True]


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("command", ["hotspots", "contours", "network"])
def test_an_overlay_is_never_overwritten(run, command):
    before = Path("main_roads.geojson").read_bytes()
    Path("streets.geojson").write_bytes(before)
    inputs = ["depots.csv", "--streets", "streets.geojson"] if command == "network" else ["d.tif"]
    both = ["--overlay", "main_roads.geojson", "--out", "main_roads.geojson"]
    assert "is an input" in run(command, *inputs, "--figure", "f.png", *both, status=2).stderr
    assert Path("main_roads.geojson").read_bytes() == before


@pytest.mark.usefixtures("files")
def test_an_overlay_needs_a_map_and_must_exist(run):
    assert "Add --figure" in run("render", "d.tif", "-o", "a.png", "--overlay", "depots.csv", status=2).stderr
    missing = run("grid", "none.csv", "-o", "e.tif", "--figure", "f.png", "--overlay", "no.gpkg", status=1)
    assert "no file no.gpkg" in missing.stderr


def test_shapes_in_memory_with_no_crs_are_in_that_of_the_raster(tmp_path):
    district = shapely.box(385_100, 6_672_500, 385_500, 6_672_900)
    result = render(raster_of(hills()), figure=tmp_path / "f.svg", overlay=district)
    assert not any("No part" in warning for warning in result.warnings)
    assert "Overlay" in texts_in(tmp_path / "f.svg")
