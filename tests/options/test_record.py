"""A summary's `command` is run, and must give what the call in Python gave."""

import os
import shutil
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import rasterio

import kdeheat
from kdeheat.cli import COMMANDS
from kdeheat.options.commands.grid import GRID
from kdeheat.options.record import current_record, recording

SMALL = {"size": 40, "png": False, "qml": False}
CALLS = {
    "grid": lambda: kdeheat.density(
        [Path("-sales.csv")],
        weight=np.int64(3),
        where={"waterfront": ["no", "yes"]},
        time=["date"],
        every="month",
        time_bandwidth=timedelta(days=20, minutes=30),
        bandwidth=np.float64(4000.5),
        bbox=np.array([-122.5, 47.4, -122.0, 47.8]),
        dst_crs=pyproj.CRS(32610),
        dtype=np.float64,
        co={"compress": "lzw", "tiled": True},
        breaks=(0.01, 0.1),
        palette=["white", "orange", "red"],
        progress=lambda *_: None,
        out="out.tif",
        size=30,
    ),
    "map": lambda: kdeheat.heatmap("pois.csv", size=40, out=["out.tif"]),
    "ratio": lambda: kdeheat.ratio(
        "pois.csv",
        over="pois.csv",
        where="category=cafe",
        over_where=["category!=cafe"],
        out="out.tif",
        **SMALL,
    ),
    "mean": lambda: kdeheat.mean("-sales.csv", "price", min_points=2, adaptive="no", out="out.tif", **SMALL),
    "network": lambda: kdeheat.network("pois.csv", "streets.geojson", piece="200m", out="out.geojson"),
    "zones": lambda: kdeheat.zones("pois.csv", hexagons=400, out="out.csv"),
    "hotspots": lambda: kdeheat.hotspots("d.tif", top=2, points="pois.csv", labels="out.csv"),
    "contours": lambda: kdeheat.contours("d.tif", volume=[50, 90], out="out.geojson"),
    "render": lambda: kdeheat.render("d.tif", "out.png", palette="magma:6"),
    "evaluate": lambda: kdeheat.evaluate(
        "pois.csv", "pois.csv", at_options={"x": 3, "y": 4, "src_crs": 4326}, out="out.csv"
    ),
    "bandwidth": lambda: kdeheat.bandwidths("pois.csv", kernel="gaussian", where="category=cafe"),
    "simulate": lambda: kdeheat.simulate("pois.csv", 5, out="out.csv"),  # with a seed of its own choosing
    "profile": lambda: kdeheat.profile("-sales.csv", column="built", min=1899.5, out="out.csv"),
}


@pytest.fixture
def inputs(run, samples):
    shutil.copy(samples / "pois.csv", "pois.csv")
    shutil.copy(samples / "helsinki_streets.geojson", "streets.geojson")
    pd.read_csv(samples / "seattle_sales.csv")[::10].to_csv("-sales.csv", index=False)


def contents(path):
    if path.suffix != ".tif":
        return path.read_bytes()
    with rasterio.open(path) as file:
        return file.read().tobytes(), file.transform, file.crs


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "plugin"])
def test_the_command_repeats_the_run(inputs, run, name):
    if name in ("hotspots", "contours", "render"):
        kdeheat.density("pois.csv", out="d.tif", **SMALL)
    summary = CALLS[name]().summary()
    assert (summary["version"], summary["command"][0]) == (kdeheat.__version__, name)
    written = {path: contents(path) for path in Path().glob("out*")}
    assert written or name == "bandwidth"
    for path in written:
        path.unlink()

    again = run(*summary["command"], "--json").json
    assert {path: contents(path) for path in Path().glob("out*")} == written
    assert again["command"] == summary["command"]
    assert again.get("rules") == summary.get("rules")


def test_data_in_memory_has_no_command(inputs):
    table = pd.read_csv("pois.csv")
    raster = kdeheat.density("pois.csv", size=20)
    assert raster.summary()["command"] == ["grid", "pois.csv", "--size", "20"]
    for result in [
        kdeheat.density(table, size=20),
        kdeheat.density("pois.csv", weight=np.ones(len(table)), size=20),
        kdeheat.density("pois.csv", like=raster),
        kdeheat.density("pois.csv", where=(f"category={kind}" for kind in ["cafe"]), size=20),
        kdeheat.hotspots(raster),
        kdeheat.evaluate("pois.csv", "pois.csv", at_options={"where": "category=cafe"}),
    ]:
        assert result.summary()["command"] is None


@pytest.mark.parametrize(
    ("basemap", "kept"), [("osm", ["--basemap", "osm"]), ("https://a.test/{z}?key=1", [])]
)
def test_what_is_stored_names_no_folder_and_no_address(basemap, kept):
    keywords = {
        "points": "/home/ann/a.csv",
        "out": "x/d.tif",
        "basemap": basemap,
        "scheduler": "tcp://a.test:1",
    }
    with recording(GRID, keywords):
        record = current_record()
    assert sorted(record.stored) == sorted(["grid", "a.csv", "--out", "d.tif", *kept])
    assert set(keywords.values()) <= set(record.command)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have only valid names")
def test_a_name_that_is_not_utf8_can_be_stored(inputs):
    name = Path("pois.csv").rename(os.fsdecode(b"caf\xe9.csv"))
    kdeheat.zones(name, hexagons=400, out="out.gpkg")
    assert '"caf .csv"' in pyogrio.read_info("out.gpkg")["dataset_metadata"]["KDEHEAT_COMMAND"]
