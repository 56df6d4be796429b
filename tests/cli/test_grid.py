import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import rasterio

from kdeheat.cli import COMMANDS
from tests.plain import error, plain_sum, projected

KEYS = (
    "points skipped total_weight weight_column crs method kernel bandwidth_m bandwidth_rule res width height"
)
KEYS += " bounds unit max peak outputs warnings"


@pytest.fixture
def pois(samples):
    return samples / "pois.csv"


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def test_the_main_job_needs_no_options(run, pois):
    summary = run("grid", pois, "--out", "density.tif", "--json").json
    assert set(KEYS.split()) <= set(summary)
    assert summary["outputs"] == ["density.tif", "density.png", "density.qml"]
    assert set(files()) == set(summary["outputs"])
    assert (summary["points"], summary["crs"], summary["unit"]) == (1510, "EPSG:32635", "points per km²")

    lon, lat = np.array([line.split(",")[-2:] for line in pois.read_text("utf8").splitlines()[1:]], float).T
    with rasterio.open("density.tif") as tif:
        values, t = tif.read(1), tif.transform
        assert list(tif.bounds) == summary["bounds"]
        peak = tif.index(*projected(summary["peak"]["lon"], summary["peak"]["lat"], tif.crs))
    x, y = t.c + t.a * np.arange(0.5, values.shape[1], 40), t.f + t.e * np.arange(0.5, len(values), 40)
    expected = plain_sum(x, y[:, None], *projected(lon, lat, 32635), 1, summary["bandwidth_m"])
    assert error(values[::40, ::40], expected) < 1e-7
    assert values[peak] == values.max() == summary["max"]


def test_the_summary_for_people_goes_to_stderr(run, samples):
    result = run("grid", samples / "henan.csv", "--weight", "population", "--size", 300, "-o", "h.tif")
    assert result.stdout == ""
    for text in (
        "426 used",
        "population per km²",
        "equal-area",
        "arcgis rule",
        "Warning: The mean weight",
        "h.png",
    ):
        assert text in result.stderr


def test_quiet_prints_nothing(run, pois):
    assert run("grid", pois, "--size", 200, "-o", "d.tif", "-q").output == ""


def test_csv_geojson_and_stdin_agree(run, pois):
    options = ["--size", 200, "--json", "-o", "d.tif"]
    runs = [
        run("grid", each, *options, stdin=pois.read_bytes())
        for each in (pois, pois.with_suffix(".geojson"), "-")
    ]
    assert len({(result.json["max"], *result.json["bounds"]) for result in runs}) == 1


def test_a_dry_run_tells_the_grid_and_writes_nothing(run, pois):
    planned = run("grid", pois, "--res", 10, "-o", "d.tif", "--dry-run", "--json").json
    assert (files(), planned["outputs"], planned["max"]) == ({}, [], None)
    done = run("grid", pois, "--res", 10, "-o", "d.tif", "--json").json
    assert (planned["bounds"], planned["planned_outputs"]) == (done["bounds"], done["outputs"])


def test_like_lines_up_with_another_raster_and_never_replaces_it(run, pois):
    first = run("grid", pois, "--res", "30ft", "--dst-crs", "EPSG:3067", "-o", "a.tif", "--json").json
    second = run("grid", pois, "--where", "category=cafe", "--like", "a.tif", "-o", "b.tif", "--json").json
    assert [first[key] for key in ("crs", "bounds", "res")] == [
        second[key] for key in ("crs", "bounds", "res")
    ]
    assert "never overwritten" in run("grid", pois, "--like", "a.tif", "-o", "a.tif", status=2).stderr


def test_by_writes_a_band_and_a_png_for_each_category(run, pois):
    kinds = ["--where", "category=cafe", "--where", "category=bar", "--by", "category", "--res", 10]
    summary = run("grid", pois, *kinds, "--values", "count", "-o", "d.tif", "--json").json
    with rasterio.open("d.tif") as tif:
        assert tif.descriptions == ("bar", "cafe") == tuple(band["name"] for band in summary["bands"])
        assert tif.read().sum() == pytest.approx(summary["points"], rel=1e-4)
    assert len(list(Path().glob("*.png"))) == 2


@pytest.mark.parametrize(
    ("arguments", "status", "told"),
    [
        ("--weight vists", 1, "name, category, lon, lat"),
        ("--dst-crs EPSG:0", 2, "unknown CRS"),
        ("--bandwidth 0", 2, "above 0"),
        ("--bandwidth nan", 2, "above 0"),
        ("--bandwidth scot", 2, "arcgis, scott, silverman, cv, cv-likelihood"),
        ("--kernel box", 2, "quartic, epanechnikov"),
        ("--res -5", 2, "above 0"),
        ("--res 0.001", 2, "the limit is 2,000,000,000"),
        ("--res 1deg --dst-crs EPSG:3067", 2, "lon/lat output"),
        ("--size 0", 2, "--size"),
        ("--threads 0", 2, "--threads"),
        ("--res 5 --size 9", 2, "contradict"),
        ("--like d.tif --res 5", 2, "contradict"),
        ("--like d.tif --dst-crs EPSG:3067", 2, "contradict"),
        ("--bounds 0 0 1 1 --bbox 0 0 1 1", 2, "contradict"),
        ("--png p.png --no-png", 2, "contradict"),
        ("--bandwidth 5 --bandwidth-field lon", 2, "contradict"),
        ("--bounds 5 0 1 1", 2, "below its maximum"),
        ("--bounds 0 0 nan 1", 2, "finite"),
        ("--bbox 385000 6671000 386000 6672000", 2, "use --bounds"),
        ("--bbox 25 60 24 61", 2, "Swap them"),
        ("--edge linear", 2, "--boundary"),
        ("--values count --area-unit ha", 2, "no meaning"),
        ("--boundary nowhere.geojson", 1, "nowhere.geojson"),
        ("--where name=Pääposti", 1, "--bandwidth"),
        ("--no-clobber", 1, "exists"),
    ],
)
def test_bad_input_is_a_short_error_that_leaves_earlier_outputs_whole(run, pois, arguments, status, told):
    run("grid", pois, "--where", "category=cafe", "--size", 20, "-o", "d.tif")
    before = files()
    message = run("grid", pois, "-o", "d.tif", *arguments.split(), status=status).stderr
    assert told in message
    assert len(message.splitlines()) == 1
    assert files() == before


def test_an_unwritable_output_is_found_before_the_input_is_read(run):
    assert "no folder" in run("grid", "missing.csv", "-o", "nowhere/d.tif", status=1).stderr


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_sections_and_an_example(run, name):
    text = run(name, "--help").stdout
    assert "\nRun:\n" in text
    assert f"Examples:\n    kdeheat {name} " in text


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "kdeheat", *map(str, arguments)]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


def test_help_and_small_jobs_import_nothing_heavy(pois, tmp_path):
    assert "numpy" not in imported_by("--help") | imported_by("grid", "--help")
    imported = imported_by("grid", pois, "-o", tmp_path / "d.tif")
    assert "rasterio" in imported
    assert not imported & {"numba", "llvmlite", "pandas", "scipy", "matplotlib", "shapely", "distributed"}


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interrupt_leaves_earlier_outputs_whole(run, pois, name):
    run("grid", pois, "--size", 20, "-o", "d.tif")
    before = files()
    command = [sys.executable, "-m", "kdeheat", "grid", pois, "--size=40000", "--bandwidth=9", "--out=d.tif"]

    def writing():
        with suppress(FileNotFoundError):  # the file that tries the folder comes and goes
            return any(path.lstat().st_size > 1 for path in Path().glob(".kdeheat-*.tif"))

    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731  (a background shell ignores it)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=restore) as process:
        while process.poll() is None and not writing():
            pass
        process.send_signal(getattr(signal, name))
        assert (process.stderr.read().strip(), process.wait()) == (
            "Error: Interrupted. No output is half-written.",
            130,
        )
    assert files() == before


def test_shell_completion_offers_commands_and_options():
    def offered(words):
        environment = {
            "_KDEHEAT_COMPLETE": "bash_complete",
            "COMP_WORDS": words,
            "COMP_CWORD": str(words.count(" ")),
        }
        done = subprocess.run(
            [sys.executable, "-m", "kdeheat"],
            env=os.environ | environment,
            capture_output=True,
            text=True,
            check=True,
        )
        return done.stdout.split()

    assert offered("kdeheat hot") == ["plain,hotspots"]
    assert offered("kdeheat grid --ker") == ["plain,--kernel"]
    assert offered("kdeheat grid --kernel tri") == ["plain,triweight", "plain,triangular"]


def test_the_help_begins_with_a_few_options_and_lists_each_once(run):
    text = run("grid", "--help").stdout
    first = text.split("Most used:\n")[1].split("\n\n")[0]
    flags = [line.split()[0] for line in first.splitlines() if line.startswith("  -")]
    assert flags == ["-o,", "--bandwidth,", "--weight", "--where", "--classify", "--figure", "--html"]
    assert text.count("\n  --weight ") == 1
