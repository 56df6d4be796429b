import os
import pickle
import signal
import socket
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import rasterio
import shapely
from distributed import Client, LocalCluster

import kdeheat
from kdeheat.pipeline import cluster
from tests.plain import EAST, NORTH, UTM, error, lonlat, town

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def workers():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as started, Client(started) as client:
        yield client


@pytest.fixture
def inputs(run):
    """A CSV, and a Parquet file of several row groups."""
    points = town(60_000)
    lon, lat = lonlat(points.x, points.y, UTM)
    table = pa.table(
        {"lon": lon, "lat": lat, "weight": points.weights, "kind": np.arange(len(lon)) // 25_000}
    )
    pyarrow.parquet.write_table(table[:50_000], "a.parquet", row_group_size=10_000)
    table[50_000:].to_pandas().to_csv("b.csv", index=False)
    return ["a.parquet", "b.csv"]


def cells(path):
    with rasterio.open(path) as tif:
        return tif.read()


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--by kind --values relative --cog",
        "--dst-crs EPSG:4326 --bandwidth scott",
        "--by kind --bandwidth 3km --tolerance 1e-3",
    ],
)
def test_the_cluster_writes_the_same_raster(run, inputs, workers, options, monkeypatch):
    monkeypatch.setattr("kdeheat.pipeline.strips.STRIP_CELLS", 30_000)
    job = ["grid", *inputs, "--size", 300, "--dtype", "float64", "--json", *options.split()]
    local = run(*job, "-o", "local.tif").json
    remote = run(*job, "-o", "remote.tif", "--scheduler", workers.scheduler.address).json
    assert remote["bandwidth_m"] == pytest.approx(local["bandwidth_m"], rel=1e-12)
    assert remote["max_error"] == local["max_error"]
    assert (remote["max_error"] > 0) == ("--tolerance" in options)
    assert remote["outputs"] == [name.replace("local", "remote") for name in local["outputs"]]
    assert error(cells("remote.tif"), cells("local.tif")) < 1e-9
    assert {path.name for path in Path().iterdir()} == {*inputs, *local["outputs"], *remote["outputs"]}


@pytest.mark.parametrize(
    "options",
    [
        {"bandwidth": "cv", "adaptive": True},
        {"boundary": shapely.Point(EAST, NORTH).buffer(1500), "edge": "diggle"},
        {"barriers": shapely.box(EAST, NORTH - 500, EAST + 90, NORTH + 900), "bandwidth": 400},
    ],
)
def test_the_library_takes_a_client(workers, options):
    local, remote = (
        kdeheat.density(town(3000), size=100, client=each, **options) for each in (None, workers)
    )
    assert error(remote.values, local.values) < 1e-9


def test_the_cluster_gives_the_same_zones(run, inputs, workers):
    job = ["zones", *inputs, "--hexagons", "500m", "--by", "kind", "--test", "--bandwidth", "300m"]
    run(*job, "-o", "local.csv")
    run(*job, "-o", "remote.csv", "--scheduler", workers.scheduler.address)
    pd.testing.assert_frame_equal(pd.read_csv("remote.csv"), pd.read_csv("local.csv"))


def test_neither_points_nor_cells_come_to_the_client(run, inputs, workers, monkeypatch):
    sizes, gather = [], cluster.ClusterStore.gather

    def measured(store, futures):
        results = gather(store, futures)
        sizes.append(len(pickle.dumps(results)))
        return results

    monkeypatch.setattr(cluster.ClusterStore, "gather", measured)
    run("grid", *inputs, "--size", 1000, "-o", "d.tif", "--scheduler", workers.scheduler.address)
    assert max(sizes) < 60_000 * 8 / 2


def test_a_worker_killed_midway_changes_nothing(inputs, workers, monkeypatch):
    monkeypatch.setattr("kdeheat.pipeline.strips.STRIP_CELLS", 30_000)
    killed = []

    def kill_a_worker(stage, done):
        if stage == "Computing" and done > 0.3 and not killed:
            holding = max(workers.has_what().items(), key=lambda item: len(item[1]))[0]
            (nanny,) = (each for each in workers.cluster.workers.values() if each.worker_address == holding)
            killed.append(nanny.pid)
            os.kill(nanny.pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    remote = kdeheat.density(kdeheat.open_points(inputs), size=400, client=workers, progress=kill_a_worker)
    assert killed
    assert error(remote.values, kdeheat.density(inputs, size=400).values) < 1e-9


def test_bad_rows_and_stdin_get_their_usual_errors(run, workers, data):
    job = ["-o", "d.tif", "--scheduler", workers.scheduler.address]
    negative = data / "inputs" / "negative.csv"
    assert run("grid", negative, *job, status=1).stderr == run("grid", negative, *job[:2], status=1).stderr
    assert "shared storage" in run("grid", "-", *job, stdin=negative.read_bytes(), status=2).stderr


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer_is_a_clear_error(run, samples, monkeypatch, listens):
    monkeypatch.setattr("kdeheat.pipeline.scheduler._PATIENCE_S", 0.5)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listens:
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        told = run("grid", samples / "pois.csv", "-o", "d.tif", "--scheduler", address, status=1).stderr
    assert f"No Dask scheduler answers at {address}" in told


def test_a_table_in_memory_is_sent_and_a_closed_client_is_a_clear_error(workers, inputs):
    table = pyarrow.parquet.read_table(inputs[0])
    with Client(workers.scheduler.address, set_as_default=False) as client:
        remote = kdeheat.density(table, size=100, client=client)
        unwritten = kdeheat.density(table, size=5000, client=client)
    assert error(remote.values, kdeheat.density(table, size=100).values) < 1e-9
    with pytest.raises(kdeheat.UsageError, match="client is closed"):
        unwritten.write("d.tif")


@pytest.mark.parametrize(
    "job",
    [
        "mean a.parquet b.csv --column kind",
        "ratio a.parquet --over b.csv --test permutation --permutations 19",
        "ratio b.csv --over people.tif --test asymptotic --boundary round.geojson",
    ],
)
def test_the_cluster_writes_the_same_ratio_or_mean(run, inputs, workers, job):
    kdeheat.density(town(), values="count", size=30, out="people.tif")
    circle = shapely.Point(lonlat(EAST, NORTH, UTM)).buffer(0.02)
    Path("round.geojson").write_text(shapely.to_geojson(circle))
    job = [*job.split(), "--size", 60, "--dtype", "float64", "--json"]
    local = run(*job, "-o", "local.tif").json
    remote = run(*job, "-o", "remote.tif", "--scheduler", workers.scheduler.address).json
    assert remote["finding"] == local["finding"]
    assert remote["outputs"] == [name.replace("local", "remote") for name in local["outputs"]]
    for name in (name for name in local["outputs"] if name.endswith(".tif")):
        np.testing.assert_allclose(cells(name.replace("local", "remote")), cells(name), atol=1e-6)
