import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from PIL import Image

import kdeheat

POINTS = ("points.csv", "--src-crs", "EPSG:32635", "--size", 80)
RATIO = ("ratio", *POINTS, "--cases", "group=case", "--out", "risk.tif")
TESTED = (*RATIO, "--boundary", "window.geojson", "--test", "permutation", "--permutations", 39)
MEAN = ("mean", *POINTS, "--column", "price", "--out", "mean.tif")


@pytest.fixture(autouse=True)
def _inputs(run, data):
    for name in ("points.csv", "window.geojson"):
        shutil.copy(data / "reference" / "risk" / name, name)


def features(path):
    return [each["properties"] for each in json.loads(Path(path).read_text("utf8"))["features"]]


def test_a_test_is_written_beside_its_raster_and_told_in_a_sentence(run):
    planned = run(*TESTED, "--dry-run", "--json").json["planned_outputs"]
    summary = run(*TESTED, "--json").json
    assert (
        summary["outputs"]
        == planned
        == ["risk.tif", "risk.png", "risk.qml", "risk_p.tif", "risk_significant.geojson"]
    )
    (area,) = features("risk_significant.geojson")
    assert (area["kind"], area["test"], area["alpha"]) == ("high", "permutation", 0.05)
    size = f"{area['area_km2']:.2g} km²"
    sentence = f"The risk is significantly high in 1 area of {size} (permutation test, p = 0.025)."
    assert (summary["finding"], summary["cases"], summary["controls"]) == (sentence, 120, 280)
    assert f"Finding    {sentence}" in run(*TESTED).stderr
    with rasterio.open("risk_p.tif") as p, rasterio.open("risk.tif") as risk:
        assert np.nanmin(p.read()) == np.float32(0.025)
        assert (p.transform, p.units, risk.units) == (
            risk.transform,
            ("p, upper tail",),
            ("log relative risk",),
        )
        np.testing.assert_array_equal(p.read_masks(), risk.read_masks())
    assert kdeheat.read_raster("risk.tif").summary()["finding"] == sentence


def test_the_outlines_are_drawn_again_from_the_files_that_belong_to_the_raster(run):
    run(*TESTED, "--figure", "first.svg")
    run("render", "risk.tif", "--figure", "second.svg", "--html", "page.html")
    for name in ("first.svg", "second.svg", "page.html"):
        text = Path(name).read_text("utf8")
        assert [words in text for words in ("significantly high", "2x to 4x", "too few points")] == [True] * 3
    Path("risk_p.tif").rename("kept.tif")
    run(*TESTED, "--seed", 1)
    Path("kept.tif").replace("risk_p.tif")
    assert "so it has no outlines" in run("render", "risk.tif", "--out", "again.png").stderr
    assert "risk_significant.geojson is from a test of an earlier raster" in run(*RATIO).stderr


def test_a_tests_files_are_refused_before_the_work(run):
    Path("risk_p.tif").write_text("mine")
    assert "risk_p.tif" in run(*TESTED, "--no-clobber", status=1).stderr
    assert not Path("risk.tif").exists()


def test_only_what_is_no_density_has_format_2(run):
    run(*TESTED)
    run(*MEAN)
    run("grid", *POINTS, "--out", "density.tif")
    formats = {}
    for name in ("risk", "risk_p", "mean", "density"):
        with rasterio.open(f"{name}.tif") as file:
            formats[name] = file.tags()["KDEHEAT_FORMAT"]
    assert formats == {"risk": "2", "risk_p": "2", "mean": "2", "density": "1"}


@pytest.mark.parametrize("values", ["log-risk", "ratio", "share", "difference"])
def test_render_gives_the_same_picture_in_which_only_nodata_is_clear(run, values):
    run(*RATIO, "--values", values)
    classes = run("render", "risk.tif", "--out", "again.png", "--json").json["classes"]
    assert Path("again.png").read_bytes() == Path("risk.png").read_bytes()
    raster = kdeheat.read_raster("risk.tif")
    np.testing.assert_array_equal(np.array(Image.open("risk.png")) == 0, np.isnan(raster.values))
    assert classes[3]["from"] < raster.summary()["baseline"] < classes[3]["to"]
    assert 'alpha="0"' not in Path("risk.qml").read_text("utf8")


def test_contours_cover_every_cell_that_has_a_value_even_those_of_0(run):
    run(*RATIO, "--values", "share", "--kernel", "quartic", "--bandwidth", 200, "--min-points", 1)
    raster = kdeheat.read_raster("risk.tif")
    assert (raster.values == 0).sum() > 200
    bands = run("contours", "risk.tif", "--out", "bands.geojson", "--json").json["contours"]
    area_km2 = np.isfinite(raster.values).sum() * raster.grid.res_x**2 / 1e6
    assert sum(band["area_km2"] for band in bands) == pytest.approx(area_km2, rel=0.01)
    assert (bands[0]["min"], bands[-1]["max"]) == (0, 1)


def test_hotspots_of_a_mean_rise_above_the_mean_of_the_whole(run):
    well_supported = ("--boundary", "window.geojson", "--bandwidth", 700)
    baseline = run(*MEAN, *well_supported, "--json").json["baseline"]
    cells = kdeheat.read_raster("mean.tif")
    found = run("hotspots", "mean.tif", "--core", 0, "--json").json
    first = found["hotspots"][0]
    assert (first["peak_value"], first["weight"], found["warnings"]) == (np.nanmax(cells.values), None, [])
    assert first["prominence"] == pytest.approx(first["peak_value"] - baseline, rel=1e-5)
    above_km2 = (cells.values > baseline).sum() * cells.grid.res_x**2 / 1e6
    assert sum(each["area_km2"] for each in found["hotspots"]) == pytest.approx(above_km2, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("contours", "risk.tif", "--volume", 50, "--out", "a.geojson"), 2, "log-risk values have none"),
        (("render", "risk.tif", "--classify", "volume", "--out", "a.png"), 2, "no meaning for log-risk"),
        (("render", "risk.tif", "--classify", "log", "--out", "a.png"), 2, "no meaning for log-risk"),
        (("hotspots", "risk_p.tif"), 1, "the p of a test"),
    ],
)
def test_what_has_no_meaning_is_refused(run, arguments, status, message):
    run(*RATIO, "--test", "asymptotic")
    assert message in run(*arguments, status=status).stderr


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("", 2, "Say what to compare"),
        ("--cases group=ill", 1, "No row has group=ill"),
        ("--cases price>1e6", 1, "There are no cases"),
        ("--cases price>0", 1, "There are no controls"),
        ("--cases x>501500 --boundary west.geojson", 1, "There are no cases inside the boundary"),
        (
            "--over far.csv --over-crs EPSG:32635 --boundary west.geojson",
            1,
            "no controls inside the boundary",
        ),
        ("--over far.csv --over-crs EPSG:32635", 1, "The cases and the controls do not overlap: 97.9"),
        (
            "--over far.csv --over-crs EPSG:32635 --over-weight none",
            1,
            "There are no controls: each has a weight of 0",
        ),
        ("--over far.csv --over-x x", 2, "--over-x and --over-y go together"),
        ("--over far.csv --cases w=1", 2, "--cases and --over contradict"),
        ("--over far.csv --bandwidth-field price", 2, "--bandwidth-field with --over is not supported"),
        ("--over far.csv --over-band 1", 2, "--over-band is for a raster"),
        ("--cases w=1 --over-x x --over-y y", 2, "--over-x says how to read --over"),
        ("--cases w=1 --area-unit ha", 2, "--area-unit has no meaning with --values log-risk"),
        ("--cases w=1 --values difference --min-points 3", 2, "needs no --min-points"),
        ("--cases w=1 --min-points -1", 2, "--min-points must be a whole number"),
        (
            "--cases w=1 --boundary west.geojson --edge linear",
            2,
            "--edge linear can bring a density down to 0",
        ),
        ("--cases w=1 --alpha 0.1", 2, "--alpha is the level of a test"),
        ("--cases w=1 --test asymptotic --alpha 5", 2, "--alpha must be above 0"),
        ("--cases w=1 --test asymptotic --seed 1", 2, "--seed is for --test permutation"),
        ("--cases w=1 --test asymptotic --adaptive", 2, "--test asymptotic needs one bandwidth"),
        ("--cases w=1 --test permutation --alpha 0.001", 2, "Give --permutations 999 or more"),
    ],
)
def test_a_ratio_that_cannot_be_right_is_a_short_error(run, options, status, message):
    Path("far.csv").write_text("x,y,none\n600000,6000000,0\n600500,6000500,0\n")
    Path("west.geojson").write_text(Path("window.geojson").read_text().replace("502048", "501100"))
    error = run("ratio", *POINTS, "--out", "risk.tif", *options.split(), status=status).stderr
    assert message in error
    assert len(error) < 220
    assert not Path("risk.tif").exists()


def test_a_second_file_gets_the_crs_that_it_needs_and_has_weights_of_its_own(run):
    second = ("--over", "points.csv", "--over-where", "group=control", "--over-weight", "w")
    text = run("ratio", *POINTS, "--where", "group=case", *second, "--values", "ratio", "-o", "a.tif").stderr
    table = pd.read_csv("points.csv")
    total = table.w[table.group == "control"].sum()
    assert "Cases      points.csv (group=case): 120\n" in text
    assert f"Controls   points.csv (group=control): 280, weighted by w, total {total}\n" in text
    assert f"Overall    {120 / total:.4g}" in text


def test_two_files_of_which_one_is_in_a_chinese_datum_get_a_warning(run, samples):
    towns = samples / "henan.csv"
    text = run("ratio", towns, "--src-crs", "gcj02", "--over", towns, "--size", 30, "-o", "a.tif").stderr
    assert "give --over-crs gcj02" in text


def test_a_mean_reports_the_rows_that_have_no_number(run):
    Path("sales.csv").write_text(
        "lon,lat,change\n" + "24.9,60.1,-2\n24.901,60.101,-4\n" * 3 + "24.9,60.1,\n24.9,60.1,some\n"
    )
    summary = run(
        "mean",
        "sales.csv",
        "--column",
        "change",
        "--bandwidth",
        500,
        "--size",
        40,
        "--out",
        "a.tif",
        "--json",
    ).json
    assert summary["skipped"] == {"no value": 1, "non-numeric value": 1}
    assert (summary["unit"], summary["baseline"]) == ("mean change", -3)
    assert -3 < summary["max"] <= -2
    assert "is not numeric" in run("mean", *POINTS, "--column", "group", "--out", "a.tif", status=1).stderr
