"""Time and memory of reading a million points, against the bare parsers.

    python benchmarks/reading.py [ROWS]

Each case runs in a fresh process, seven times, in turn with the other; the median counts.
Imports are not timed.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

MEASURE = """
import json, resource, sys, time
import pyarrow.csv
from kdeheat import read_points
path = sys.argv[1]
def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
before, wall, cpu = peak_mb(), time.perf_counter(), time.process_time()
result = {call}
print(json.dumps([time.perf_counter() - wall, time.process_time() - cpu, peak_mb() - before]))
"""
FEATURE = (
    '{{"type": "Feature", "properties": {{"name": "shop {0}", "weight": {3}}}, '
    '"geometry": {{"type": "Point", "coordinates": [{1:.6f}, {2:.6f}]}}}}'
)
BARE_CSV, BARE_JSON = "pyarrow.csv.read_csv(path)", "json.load(open(path))"


def write_inputs(folder: Path, count: int) -> list[tuple[Path, str]]:
    """Each file, with the bare call that it is compared with."""
    random = np.random.default_rng(0)
    lon, lat = random.normal([113.6, 34.7], 0.1, (count, 2)).T
    weights, blank = random.integers(1, 10, count), random.random(count) < 0.05
    blanks = {"clean": None, "blank_cells": "shop,,,1\n", "blank_rows": ",,,\n"}
    for name, gap in blanks.items():
        with (folder / f"{name}.csv").open("w") as file:
            file.write("name,lon,lat,weight\n")
            for i in range(count):
                file.write(gap if gap and blank[i] else f"shop {i},{lon[i]:.6f},{lat[i]:.6f},{weights[i]}\n")
    with (folder / "points.geojson").open("w") as file:
        file.write('{"type": "FeatureCollection", "features": [\n')
        file.writelines(",\n" * (i > 0) + FEATURE.format(i, lon[i], lat[i], weights[i]) for i in range(count))
        file.write("\n]}\n")
    return [(folder / f"{name}.csv", BARE_CSV) for name in blanks] + [(folder / "points.geojson", BARE_JSON)]


def measure(call: str, path: Path) -> list[float]:
    """Seconds, CPU seconds, and megabytes added to the process's peak."""
    command = [sys.executable, "-c", MEASURE.format(call=call), path]
    return json.loads(subprocess.check_output(command))


def main(count: int = 1_000_000) -> None:
    print(f"{'file':18}{'reader':28}{'s':>7}{'CPU s':>7}{'MB':>7}{'time ratio':>12}")
    with tempfile.TemporaryDirectory() as folder:
        for path, bare in write_inputs(Path(folder), count):
            calls = bare, "read_points(path)"
            rounds = [[measure(call, path) for call in calls] for _ in range(7)]
            results = dict(zip(calls, np.median(rounds, axis=0), strict=True))
            for call, (wall, cpu, memory) in results.items():
                ratio = wall / results[bare][0]
                print(f"{path.name:18}{call:28}{wall:7.2f}{cpu:7.2f}{memory:7.0f}{ratio:12.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
