"""The algorithms in real QGIS, against the command line."""

import shutil
import subprocess
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely

from kdeheat import __version__, read_raster
from kdeheat.cli.commands.plugin import manifest
from tests.real_qgis import qgis_environment

pytestmark = pytest.mark.xdist_group("qgis")

SMALL = {"BANDWIDTH": 200, "RES": 25}
SMALL_FLAGS = ["--bandwidth", 200, "--res", 25]


def assert_same_raster(path, expected):
    with rasterio.open(path) as got, rasterio.open(expected) as wanted:
        assert (got.crs, got.transform, got.descriptions) == (
            wanted.crs,
            wanted.transform,
            wanted.descriptions,
        )
        np.testing.assert_allclose(got.read(), wanted.read(), rtol=1e-6, atol=1e-6)


def test_qgis_process_gives_the_commands_raster(profile, shops, run):
    environment = qgis_environment(profile)
    # Debian's qgis_process is a script that passes the program a flag which it refuses.
    found = (shutil.which(name, path=environment["PATH"]) for name in ("qgis_process.bin", "qgis_process"))
    programs = sorted(
        filter(None, found), key=lambda path: not environment["PATH"].startswith(str(Path(path).parent))
    )
    values = ["INPUT=shops.gpkg", "BANDWIDTH=200", "KERNEL=triweight", "OUTPUT=d.tif"]
    done = subprocess.run(
        [programs[0], "run", "kdeheat:grid", "--", *values], env=environment, capture_output=True, text=True
    )
    assert "60 used" in done.stdout, done.stdout + done.stderr
    run("grid", "shops.gpkg", "--bandwidth", 200, "--kernel", "triweight", "--out", "expected.tif")
    assert_same_raster("d.tif", "expected.tif")


def test_qgis_has_every_parameter_with_its_help(qgis):
    found = qgis("parameters")
    for dialog in manifest()["dialogs"]:
        expected = {each["name"]: (each["help"], not each["required"]) for each in dialog["parameters"]}
        assert {
            name: (its["help"], its["optional"]) for name, its in found[dialog["command"]].items()
        } == expected
    grid = found["grid"]
    assert {name for name, its in grid.items() if not its["optional"]} == {"INPUT", "OUTPUT"}
    types = {"INPUT": "source", "WEIGHT": "field", "BBOX": "extent", "DST_CRS": "crs", "LIKE": "raster"}
    assert {name: grid[name]["type"] for name in types} == types
    assert (grid["BANDWIDTH"]["advanced"], grid["THREADS"]["advanced"]) == (False, True)
    assert found["evaluate"]["AT_X"]["parent"] == ["AT"]


def test_the_raster_loads_styled_with_its_unit_and_the_log_tells_the_rest(qgis, shops):
    shops.loc[0, "geometry"] = None
    shops.to_file("gap.gpkg")
    done = qgis("run", "grid", INPUT="gap.gpkg", OUTPUT="d.tif", AREA_UNIT="ha", **SMALL)
    assert done["loaded"]["d"]["legend"][:2] == ["points per ha", "0"]
    assert "59 used" in done["log"]
    assert "Skipped 1 " in done["warnings"][0]
    assert len(done["stages"]) > 2
    assert len(set(done["percents"])) > 1
    assert done["percents"][-1] == 100


def test_the_dialogs_widgets_give_the_commands_raster(qgis, shops, run):
    values = {"WEIGHT": "visits", "KERNEL": "gaussian", "BY": "kind", "WHERE": "n>=5\nn<50", "MAX": 1e-7}
    done = qgis(
        "run_from_dialog", "grid", INPUT=qgis("add_layer", "shops.gpkg"), OUTPUT="d.tif", **values, **SMALL
    )
    assert done["error"] is None
    flags = ["--weight=visits", "--where=n>=5", "--where=n<50", "--bandwidth=200", "--kernel=gaussian"]
    flags += ["--res=25", "--by=kind", "--max=1e-07"]
    sent = next(line for line in done["log"].splitlines() if line.startswith("kdeheat grid"))
    given = sent.replace("'", "").split(" -- ")[0].split()[2:]
    assert sorted(flag for flag in given if not flag.startswith("--out=")) == sorted(flags)
    run("grid", "shops.gpkg", *flags, "--out", "expected.tif")
    assert_same_raster(done["results"]["OUTPUT"], "expected.tif")


@pytest.mark.parametrize(
    ("change", "values", "seen"),
    [
        ({"select": "n < 20"}, {"selected": True}, lambda frame: frame[:20]),
        ({"where": "kind = 'café'"}, {}, lambda frame: frame[::3]),
        ({"delete": "n >= 30"}, {}, lambda frame: frame[:30]),
        ({"virtual": "n * 2"}, {"WEIGHT": "virtual"}, lambda frame: frame.assign(weight=frame.n * 2)),
        ({"crs": "EPSG:32636"}, {}, lambda frame: frame.set_crs(32636, allow_override=True)),
    ],
    ids=["a selection", "a filter", "unsaved edits", "a virtual field", "a CRS set by hand"],
)
def test_what_the_user_sees_is_what_is_counted(qgis, shops, run, change, values, seen):
    done = qgis(
        "run", "grid", INPUT=qgis("add_layer", "shops.gpkg", **change), OUTPUT="d.tif", **values, **SMALL
    )
    assert done["error"] is None
    seen(shops).to_file("seen.gpkg")
    run("grid", "seen.gpkg", *SMALL_FLAGS, "--out", "expected.tif")
    with rasterio.open("d.tif") as got, rasterio.open("expected.tif") as wanted:
        assert (got.crs, got.transform) == (wanted.crs, wanted.transform)
        np.testing.assert_array_equal(got.read(), wanted.read())


def test_memory_and_database_layers_are_read_and_odd_names_stay_names(qgis, shops, run):
    weight, out = """--help "it's" %PATH%""", "-o 'ä'.tif"
    points = [[point.wkt, 7, "text", int(n)] for point, n in zip(shops.geometry, shops.visits, strict=True)]
    fields = "&".join(f"field={each}" for each in ("fid:integer", "geom:string", f"{weight}:integer"))
    memory = qgis("add_layer", f"Point?crs=EPSG:3067&{fields.replace('%', '%25')}", "memory", points=points)
    area = geopandas.GeoDataFrame(geometry=[shops.union_all().convex_hull], crs=3067)
    area.to_file("area.sqlite", driver="SQLite", spatialite=True)
    boundary = qgis("add_layer", "dbname='area.sqlite' table=area (geometry)", "spatialite")
    done = qgis("run", "grid", INPUT=memory, BOUNDARY=boundary, WEIGHT=weight, OUTPUT=out, **SMALL)
    assert done["error"] is None
    area.to_file("area.gpkg")
    run("grid", "shops.gpkg", "--weight=visits", "--boundary=area.gpkg", *SMALL_FLAGS, "-o", "expected.tif")
    with rasterio.open(Path(out).absolute()) as got, rasterio.open("expected.tif") as wanted:
        np.testing.assert_array_equal(got.read(), wanted.read())


def test_a_layer_that_is_just_its_file_is_not_copied(qgis, shops):
    shops[:10].to_file("shops.gpkg", layer="few")
    done = qgis(
        "run", "grid", INPUT=qgis("add_layer", "shops.gpkg|layername=few"), OUTPUT="d.tif", DRY_RUN=True
    )
    assert "10 used" in done["log"]
    assert not any(stage.startswith("Copying") for stage in done["stages"])
    assert (done["error"], done["loaded"]) == (None, {})
    assert (
        "10 used" in qgis("run", "grid", INPUT="shops.gpkg", LAYER="few", OUTPUT="d.tif", DRY_RUN=True)["log"]
    )


def test_a_file_of_several_layers_is_not_taken_for_its_first(qgis, shops):
    shops[:10].to_file("shops.gpkg", layer="few")
    assert (
        "Choose one with “Layer or sheet”" in qgis("run", "grid", INPUT="shops.gpkg", OUTPUT="d.tif")["error"]
    )


def test_a_table_is_left_for_kdeheat_to_read(qgis, data, run):
    source = data / "inputs" / "gcj02.csv"
    assert qgis("run", "grid", INPUT=source, SRC_CRS_CHINA="gcj02", SIZE=50, OUTPUT="d.tif")["error"] is None
    run("grid", source, "--src-crs", "gcj02", "--size", 50, "--out", "expected.tif")
    assert_same_raster("d.tif", "expected.tif")


def test_extents_are_converted_to_the_crs_that_their_flag_takes(qgis, shops):
    extent, box = "384000,386000,6671000,6673500 [EPSG:3067]", (384000, 6671000, 386000, 6673500)
    qgis("run", "grid", INPUT="shops.gpkg", BOUNDS=extent, OUTPUT="bounds.tif", **SMALL)
    with rasterio.open("bounds.tif") as raster:
        assert (raster.crs.to_epsg(), tuple(raster.bounds)) == (3067, box)
    log = qgis("run", "grid", INPUT="shops.gpkg", BBOX=extent, OUTPUT="d.tif", DRY_RUN=True)["log"]
    degrees = pyproj.Transformer.from_crs(3067, 4326, always_xy=True).transform_bounds(*box)
    assert [float(edge) for edge in log.split("--bbox ")[1].split()[:4]] == pytest.approx(degrees, abs=1e-5)


def test_contours_and_hotspots_load_styled(qgis, shops, run):
    run("grid", "shops.gpkg", *SMALL_FLAGS, "--out", "d.tif")
    bands = qgis("run", "contours", INPUT="d.tif", OUTPUT="bands.gpkg")["loaded"]["bands"]
    assert bands["features"] == len(
        run("contours", "d.tif", "-o", "expected.gpkg", "--json").json["contours"]
    )
    assert "points per km²" in " ".join(bands["legend"])
    done = qgis(
        "run", "hotspots", INPUT="d.tif", TOP=2, OUTPUT="cores.geojson", POINTS="shops.gpkg", LABELS="l.csv"
    )
    cores, labels = done["loaded"]["cores"], done["loaded"]["l"]
    assert (cores["features"], cores["labelled"], labels["features"], labels["crs"]) == (
        2,
        True,
        60,
        "EPSG:3067",
    )


def test_times_overlays_and_a_web_page_go_through(qgis, shops, run):
    shops.assign(day=["2024-01-05", "2024-02-05"] * 30, hour="10:00").to_file("shops.gpkg")
    overlays = [qgis("add_layer", "shops.gpkg", where="n < 5"), qgis("add_layer", "shops.gpkg")]
    values = {
        "TIME": ["day", "hour"],
        "EVERY": "month",
        "OVERLAY": overlays,
        "HTML": "d.html",
        "BASEMAP": "none",
    }
    done = qgis("run", "grid", INPUT=overlays[1], OUTPUT="d.tif", **values, **SMALL)
    assert (done["error"], done["log"].count("--overlay=")) == (None, 2)
    assert "<html" in Path(done["results"]["HTML"]).read_text("utf8")
    run("grid", "shops.gpkg", "--time=day,hour", "--every=month", *SMALL_FLAGS, "--out", "expected.tif")
    assert_same_raster("d.tif", "expected.tif")


def test_evaluate_puts_the_scored_sites_on_the_map(qgis, shops, run):
    sites = qgis("add_layer", "shops.gpkg", where="n < 12")
    layer = qgis("run", "evaluate", INPUT="shops.gpkg", AT=sites, BANDWIDTH=200, OUTPUT="s.csv")["loaded"][
        "s"
    ]
    assert (layer["features"], layer["crs"]) == (12, "EPSG:3067")
    assert layer["bounds"] == pytest.approx(shops[:12].total_bounds)
    assert layer["legend"][-1].endswith(f" to {pd.read_csv('s.csv').density.max():.3g} points per km²")
    run("evaluate", "shops.gpkg", "--at", "shops.gpkg", "--bandwidth", 200, "--out", "expected.csv")
    np.testing.assert_allclose(pd.read_csv("s.csv").density, pd.read_csv("expected.csv").density[:12])


def test_network_takes_a_layer_of_streets(qgis, data, run):
    points, streets = (data / "reference" / "network" / name for name in ("points.csv", "streets.geojson"))
    values = {
        "INPUT": points,
        "SRC_CRS": "EPSG:32635",
        "STREETS": qgis("add_layer", streets),
        "BANDWIDTH": 300,
    }
    done = qgis("run", "network", **values, OUTPUT="TEMPORARY_OUTPUT")
    run("network", points, "--src-crs=EPSG:32635", "--streets", streets, "--bandwidth=300", "-o", "n.gpkg")
    got, wanted = (geopandas.read_file(path).density for path in (done["results"]["OUTPUT"], "n.gpkg"))
    np.testing.assert_allclose(got, wanted)
    assert "per km" in " ".join(done["loaded"]["points network"]["legend"])


def test_grid_takes_a_layer_of_lines(qgis, data, run):
    streets = data / "reference" / "network" / "streets.geojson"
    qgis("run", "grid", INPUT=qgis("add_layer", streets), LINES=True, BANDWIDTH=300, SIZE=50, OUTPUT="q.tif")
    run("grid", streets, "--lines", "--bandwidth=300", "--size=50", "-o", "c.tif")
    got, wanted = map(read_raster, ("q.tif", "c.tif"))
    np.testing.assert_allclose(got.values, wanted.values)
    assert got.unit == "km per km²"


def test_ratio_takes_two_filtered_layers(qgis, shops, run):
    cases = qgis("add_layer", "shops.gpkg", where="kind = 'café'")
    controls = qgis("add_layer", "shops.gpkg", where="kind = 'bar'")
    values = {"INPUT": cases, "OVER": controls, "OVER_WEIGHT": "visits", **SMALL}
    done = qgis("run_from_dialog", "ratio", **values, OUTPUT="risk.tif")
    shops[shops.kind == "café"].to_file("cases.gpkg")
    shops[shops.kind == "bar"].to_file("controls.gpkg")
    run(
        "ratio",
        "cases.gpkg",
        "--over=controls.gpkg",
        "--over-weight=visits",
        *SMALL_FLAGS,
        "-o",
        "expected.tif",
    )
    assert_same_raster(done["results"]["OUTPUT"], "expected.tif")


def test_mean_takes_a_virtual_field(qgis, shops):
    layer = qgis("add_layer", "shops.gpkg", virtual="-2.5")
    assert qgis("run", "mean", INPUT=layer, COLUMN="virtual", OUTPUT="m.tif", **SMALL)["error"] is None
    with rasterio.open("m.tif") as raster:
        assert np.unique(raster.read(masked=True).compressed()).tolist() == [-2.5]


def test_a_model_chains_two_commands(qgis, shops):
    done = qgis("run_model", Path("shops.gpkg").absolute(), "cores.gpkg")
    assert {name: layer["features"] for name, layer in done["loaded"].items()} == {"cores": 3}


def test_cancel_leaves_the_earlier_file_and_no_partial_one(qgis, shops):
    Path("d.tif").write_text("earlier")
    done = qgis("cancel", "grid", ".kdeheat-*.tif", INPUT="shops.gpkg", SIZE=15000, OUTPUT="d.tif")
    assert done == {"seen": True, "succeeded": False}
    assert {path.name for path in Path().iterdir() if "shops" not in path.name} == {"d.tif"}
    assert Path("d.tif").read_text() == "earlier"


def test_the_child_is_spared_the_variables_of_qgis(qgis, shops, tmp_path):
    wrong = dict.fromkeys(("PYTHONHOME", "PROJ_DATA", "GDAL_DATA"), str(tmp_path)) | {"GDAL_SKIP": "GTiff"}
    qgis("set_variables", **wrong)
    done = qgis("run", "grid", INPUT="shops.gpkg", OUTPUT="d.tif", **SMALL)
    qgis("set_variables", **dict.fromkeys(wrong))
    assert (done["error"], done["warnings"]) == (None, [])


def test_bad_input_is_a_message_with_the_remedy(qgis, shops, run):
    def error(command, **values):
        return qgis("run", command, **values)["error"]

    assert 'has no column "vists". Its columns are' in error(
        "grid", INPUT="shops.gpkg", WEIGHT="vists", OUTPUT="d.tif"
    )
    layer = qgis("add_layer", "shops.gpkg")
    assert "Check its selection" in error("grid", INPUT=layer, selected=True, OUTPUT="d.tif")
    assert "only one" in error("grid", INPUT=layer, SRC_CRS="EPSG:4326", SRC_CRS_CHINA="bd09", OUTPUT="d.tif")
    run("grid", "shops.gpkg", *SMALL_FLAGS, "--out", "d.tif")
    assert "Save it as a GeoTIFF" in error(
        "contours", INPUT=qgis("add_raster", "d.tif", "EPSG:3857"), OUTPUT="c.gpkg"
    )


def test_a_missing_or_mismatched_kdeheat_is_a_message_with_the_remedy(qgis, shops, python_with, tmp_path):
    def error(python):
        qgis("set_python", python)
        text = qgis("run", "grid", INPUT="shops.gpkg", OUTPUT="d.tif")["error"]
        assert 'Correct or clear "Python that has kdeheat"' in text
        return text

    assert "Cannot start" in error(tmp_path / "gone")
    python = python_with(tmp_path / "other", tmp_path / "site")
    assert "No module named kdeheat" in error(python)
    Path("site").mkdir()
    Path("site/kdeheat.py").write_text("print('kdeheat, version 0.0.1')")
    assert f"is for kdeheat {__version__}, but {python} has 0.0.1" in error(python)


def test_a_tested_ratio_loads_with_its_outlines_and_gives_the_commands_raster(qgis, shops, run):
    shops.assign(side=np.where(shops.geometry.x > 385_100, "east", "west")).to_file("sides.gpkg")
    values = {"CASES": "side=east", "TEST": "permutation", "PERMUTATIONS": 39}
    done = qgis("run_from_dialog", "ratio", INPUT="sides.gpkg", OUTPUT="risk.tif", **values, **SMALL)
    assert "The risk is significantly high" in done["log"]
    assert done["panel"] == {"risk_significant": True, "risk_p": False, "risk": True}
    assert list(done["panel"]) == ["risk_significant", "risk_p", "risk"]
    assert "The risk is significantly high" in done["messages"][0]
    assert done["loaded"]["risk_p"]["legend"][1] == "up to 0.001"
    assert "2x to 4x" in done["loaded"]["risk"]["legend"]
    assert done["loaded"]["risk_significant"]["legend"] == ["significantly high", "significantly low"]
    run("ratio", "sides.gpkg", "--cases", "side=east", *SMALL_FLAGS, "--out", "expected.tif")
    assert_same_raster(done["results"]["OUTPUT"], "expected.tif")


@pytest.mark.parametrize(("over", "values"), [("shops.gpkg", {"OVER_WEIGHT": "visits"}), ("people.tif", {})])
def test_a_ratio_is_over_a_layer_of_either_kind(qgis, shops, run, over, values):
    run("grid", "shops.gpkg", "--values", "count", "--weight", "visits", *SMALL_FLAGS, "--out", "people.tif")
    qgis("run", "ratio", INPUT="shops.gpkg", OVER=over, OUTPUT="rate.tif", VALUES="ratio", **values, **SMALL)
    flags = ["--over", over, *(f"--over-weight={name}" for name in values.values()), *SMALL_FLAGS]
    run("ratio", "shops.gpkg", "--values", "ratio", *flags, "--out", "expected.tif")
    assert_same_raster("rate.tif", "expected.tif")


def test_a_mean_gives_the_commands_raster(qgis, shops, run):
    done = qgis("run", "mean", INPUT="shops.gpkg", COLUMN="visits", OUTPUT="mean.tif", **SMALL)
    assert done["loaded"]["mean"]["legend"][0] == "mean visits"
    run("mean", "shops.gpkg", "--column", "visits", *SMALL_FLAGS, "--out", "expected.tif")
    assert_same_raster("mean.tif", "expected.tif")


def test_heat_map_comes_first_and_its_dialog_gives_the_commands_map(qgis, shops, run):
    assert qgis("toolbox") == ["Heat map", "Set up kdeheat", "More tools"]
    values = {"SIZE": 60, "FIGURE": Path("f.png").absolute(), "HTML": "TEMPORARY_OUTPUT", "BASEMAP": "none"}
    done = qgis("run_from_dialog", "map", INPUT=qgis("add_layer", "shops.gpkg"), **values)
    assert done["loaded"]["my shops map"]["legend"][0] == "points per km²"
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")
    assert "<html" in Path(done["results"]["HTML"]).read_text("utf8")
    run("map", "shops.gpkg", "--size", 60, "--out", "expected.tif")
    assert_same_raster(done["results"]["OUTPUT"], "expected.tif")


def test_zones_load_styled_with_their_counts(qgis, shops):
    halves = [shapely.box(west, 6_670_000, west + 2000, 6_674_000) for west in (383_000, 385_000)]
    geopandas.GeoDataFrame({"people": [100, 400]}, geometry=halves, crs=3067).to_file("halves.gpkg")
    values = {"INPUT": qgis("add_layer", "shops.gpkg"), "ZONES": qgis("add_layer", "halves.gpkg")}
    done = qgis("run_from_dialog", "zones", **values, PER="people", OUTPUT="z.gpkg")
    assert (done["loaded"]["z"]["features"], done["loaded"]["z"]["crs"]) == (2, "EPSG:3067")
    assert "per 1,000" in " ".join(done["loaded"]["z"]["legend"])
    in_west = int((shops.geometry.x < 385_000).sum())
    rates = geopandas.read_file(done["results"]["OUTPUT"]).rate
    assert rates.tolist() == pytest.approx([in_west * 10, (60 - in_west) * 2.5])


def test_a_layer_of_barriers_keeps_the_density_on_its_own_side(qgis, shops):
    shops[shops.geometry.x < 385_000].to_file("west.gpkg")
    line = [["LINESTRING (385000 6660000, 385000 6680000)"]]
    river = qgis("add_layer", "LineString?crs=EPSG:3067", "memory", points=line)
    done = qgis("run_from_dialog", "grid", INPUT="west.gpkg", BARRIERS=river, OUTPUT="d.tif", **SMALL)
    assert len(done["loaded"]) == 1
    raster = read_raster(done["results"]["OUTPUT"])
    is_east = raster.grid.centres()[0] > 385_000
    assert is_east.any()
    assert not raster.values[:, is_east].any()
    assert raster.values[:, ~is_east].any()
