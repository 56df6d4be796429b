"""kdeheat beside the other tools: time, peak memory, and error against the plain sum.

QGIS and SAGA are used where they are installed, and take minutes. --quick leaves them out.
"""

import math
import os
import shutil
import sys
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import rasterio
import shapely
from harness import (
    CRS,
    RADIUS_M,
    RES_M,
    SIDE_M,
    SOUTH,
    WEST,
    WORK,
    clustered,
    cost,
    costs,
    grid,
    kdeheat,
    points_csv,
    row,
    seconds,
)
from KDEpy import FFTKDE

from kdeheat import Points, density

IMPORTS = "import numpy, click, pyproj, rasterio, PIL.Image, pyarrow.csv"
SCRIPTS = {
    "Arrow + pyproj + SciPy's FFT": Path(__file__).with_name("fft_script.py"),
    "pandas + pyproj + KDEpy": Path(__file__).with_name("kdepy_script.py"),
}


def error(values, centres_x, centres_y, points, radius):
    """The largest error in 300 random cells and the highest one, as a share of the peak."""
    x, y, weights = points
    cells = [*np.random.default_rng(0).integers(values.size, size=300), values.argmax()]
    exact = []
    for down, across in zip(*np.unravel_index(cells, values.shape), strict=True):
        u2 = ((x - centres_x[across]) ** 2 + (y - centres_y[down]) ** 2) / radius**2
        exact.append(weights[u2 < 1] @ (1 - u2[u2 < 1]) ** 2 * 3e6 / (math.pi * radius**2))
    return f"{np.abs(values.flat[cells] - np.array(exact)).max() / max(exact):.0e}"


def file_error(path, points, to_km2=1.0, radius=RADIUS_M):
    with rasterio.open(path) as tif:
        values, t = tif.read(1, masked=True).filled(0).astype(float) * to_km2, tif.transform
    x, y = t.c + t.a * (np.arange(values.shape[1]) + 0.5), t.f + t.e * (np.arange(len(values)) + 0.5)
    return error(values, x, y, points, radius)


def desktop_tools(points):
    """Name, cost, output and its factor to km². They are given points that are projected already."""
    qgis, saga = shutil.which("qgis_process.bin") or shutil.which("qgis_process"), shutil.which("saga_cmd")
    layer, geometry = WORK / "points.shp", shapely.to_wkb(shapely.points(*points[:2]))
    if qgis or saga:
        pyogrio.raw.write(layer, geometry, [points[2]], ["w"], crs=CRS, geometry_type="Point")
    if qgis:
        out, path = WORK / "qgis.tif", os.pathsep.join([str(Path(qgis).parent), os.environ["PATH"]])
        settings = {
            "INPUT": layer,
            "RADIUS": RADIUS_M,
            "PIXEL_SIZE": RES_M,
            "WEIGHT_FIELD": "w",
            "OUTPUT": out,
        }
        command = [qgis, "run", "qgis:heatmapkerneldensityestimation", "--"]
        command += [f"{name}={value}" for name, value in settings.items()]
        yield (
            "QGIS Heatmap",
            cost(command, QT_QPA_PLATFORM="offscreen", PATH=path),
            out,
            3e6 / math.pi / RADIUS_M**2,
        )
    if saga:
        command = [
            saga,
            "grid_gridding",
            6,
            "-POINTS",
            layer,
            "-POPULATION",
            "w",
            "-RADIUS",
            RADIUS_M,
            "-KERNEL",
            0,
        ]
        command += ["-TARGET_USER_SIZE", RES_M, "-TARGET_OUT_GRID", WORK / "saga.sdat"]
        yield "SAGA", cost(command), WORK / "saga.sdat", 1e6 / RES_M**2


def whole_process(title, count, radius, runs, tolerance=None, desktop=False):
    csv, size = points_csv(count), ["--bandwidth", radius, "--res", RES_M]
    outs = {"kdeheat, with the PNG": WORK / "kdeheat.tif"}
    commands = {"kdeheat, with the PNG": grid(csv, *size)}
    if tolerance:
        name = f"kdeheat --tolerance {tolerance:g}"
        outs[name] = WORK / "tolerant.tif"
        commands[name] = kdeheat("grid", csv, "--out", outs[name], *size, "--tolerance", tolerance)
    for name, script in SCRIPTS.items():
        outs[name] = WORK / f"{script.stem}.tif"
        commands[name] = [sys.executable, script, csv, outs[name], CRS, radius, RES_M]
    results = [(name, spent, outs[name], 1.0) for name, spent in costs(commands, runs).items()]
    ours = results[-1 - len(SCRIPTS)][1]

    table = pd.read_csv(csv)
    to_map = pyproj.Transformer.from_crs(4326, CRS, always_xy=True)
    points = *to_map.transform(table.lon.values, table.lat.values), table.weight.values.astype(float)
    row(f"{title}, whole process", "seconds", "of ours", "peak MiB", "error")
    for name, spent, path, to_km2 in chain(results, desktop_tools(points) if desktop else []):
        ratio, wrong = f"{spent.seconds / ours.seconds:.1f}x", file_error(path, points, to_km2, radius)
        row(name, f"{spent.seconds:.2f}", ratio, f"{spent.peak_mib:.0f}", wrong)


def engine_alone():
    row("\nIn memory, 2000 x 2000 cells", "kdeheat s", "FFTKDE s", "of ours", "our error", "their error")
    x, y = (np.arange(0.5, SIDE_M / RES_M) * RES_M + start for start in (WEST, SOUTH))
    nodes = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    for count, cells in [(10**6, 50), (10**6, 200), (10**6, 1000), (10**7, 50), (10**7, 200)]:
        px, py, weights = clustered(count)
        points = np.clip(px, x[1], x[-2]), np.clip(py, y[1], y[-2]), weights  # KDEpy takes none outside
        given, pairs, radius = Points(*points, CRS), np.column_stack(points[:2]), cells * RES_M

        def ours(given=given, radius=radius):
            return density(
                given, bandwidth=radius, res=RES_M, bounds=(WEST, SOUTH, WEST + SIDE_M, SOUTH + SIDE_M)
            ).values

        def theirs(pairs=pairs, weights=weights, radius=radius):
            values = FFTKDE("biweight", bw=radius / 7**0.5).fit(pairs, weights).evaluate(nodes)
            return values.reshape(len(x), len(y)).T[::-1] * (weights.sum() * 1e6)

        times = [seconds(each, 5 if count == 10**6 else 1) for each in (ours, theirs)]
        errors = [
            error(each(), x, y[::-1], points, radius) if count == 10**6 else "" for each in (ours, theirs)
        ]
        name = f"{count:,} points, radius {cells} cells"
        row(name, *(f"{each:.2f}" for each in times), f"{times[1] / times[0]:.1f}x", *errors)


def start_up():
    row("\nSmall jobs, whole process", "seconds", "of imports")
    commands = {
        "importing the dependencies": [sys.executable, "-c", IMPORTS],
        "1,000 points, defaults": grid(points_csv(1000)),
        "--help": kdeheat("--help"),
    }
    spent = costs(commands, runs=25)
    for name, each in spent.items():
        row(name, f"{each.seconds:.2f}", f"{each.seconds / spent['importing the dependencies'].seconds:.2f}x")


if __name__ == "__main__":
    whole_process("Standard job", 10**6, RADIUS_M, runs=9, desktop="--quick" not in sys.argv)
    whole_process("\n10 million points", 10**7, RADIUS_M, runs=9)
    whole_process("\n10 million, radius 5 km", 10**7, 5000, runs=9, tolerance=1e-5)
    engine_alone()
    start_up()
