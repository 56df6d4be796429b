"""What the benchmarks share: the standard job's data, and timing a whole process."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyproj

WORK = Path(__file__).parent / "work"
CRS = "EPSG:32650"
WEST, SOUTH, SIDE_M = 430_000, 4_400_000, 40_000
RADIUS_M, RES_M = 1000, 20
STANDARD = ["--bandwidth", RADIUS_M, "--res", RES_M]

# Started from a small process, since a child's peak memory begins at that of its parent.
_TIMER = """
import os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
sys.exit(bool(status))
"""


class Cost(NamedTuple):
    seconds: float
    peak_mib: float


def clustered(count: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """x, y and weight: the same 60 round clusters over 40 km, whatever the seed."""
    layout, rng = np.random.default_rng(60), np.random.default_rng(seed)
    centres, sds = layout.uniform(0.08, 0.92, (60, 2)) * SIDE_M, layout.uniform(300, 1500, 60)
    which = rng.integers(60, size=count)
    xy = np.abs(centres[which] + rng.normal(size=(count, 2)) * sds[which, None])
    x, y = (SIDE_M - np.abs(SIDE_M - xy)).T  # folded back into the square
    return x + WEST, y + SOUTH, rng.integers(1, 11, count).astype(float)


def to_lonlat(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform(x, y)


def points_csv(count: int) -> Path:
    """The file of that many lon/lat points, made once."""
    path = WORK / f"points-{count}.csv"
    if not path.exists():
        WORK.mkdir(exist_ok=True)
        with path.with_suffix(".part").open("wb") as file:
            file.write(b"lon,lat,weight\n")
            for seed, start in enumerate(range(0, count, 10**6)):
                x, y, weights = clustered(min(count - start, 10**6), seed)
                table = pa.table([*np.round(to_lonlat(x, y), 6), weights], ["lon", "lat", "weight"])
                pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))
        path.with_suffix(".part").replace(path)
    return path


def kdeheat(*arguments: object) -> list[object]:
    return [sys.executable, "-m", "kdeheat", *arguments]


def grid(points: Path, *arguments: object) -> list[object]:
    return kdeheat("grid", points, "--out", WORK / "kdeheat.tif", *arguments)


def cost(command: Sequence[object], **environment: str) -> Cost:
    timer = [sys.executable, "-S", "-c", _TIMER, *map(str, command)]
    done = subprocess.run(timer, capture_output=True, text=True, env=os.environ | environment, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(timer[4:])} failed:\n{done.stderr}")
    return Cost(*map(float, done.stdout.split()))


def costs(commands: dict[str, Sequence[object]], runs: int = 5) -> dict[str, Cost]:
    """The medians, after a run to fill the caches. The commands take turns, to meet the same noise."""
    rounds = [[cost(command) for command in commands.values()] for _ in range(runs + 1)]
    return {name: Cost(*median) for name, median in zip(commands, np.median(rounds[1:], axis=0), strict=True)}


def seconds(work: object, runs: int = 5) -> float:
    """The median time of a call in this process, after a first one."""
    times = []
    for _ in range(runs + 1):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return float(np.median(times[1:]))


def row(*cells: object) -> None:
    print(f"{cells[0]!s:<46}" + "".join(f"{cell!s:>14}" for cell in cells[1:]), flush=True)


def compared(title: str, spent: dict[str, Cost], ratio_heading: str) -> None:
    """A table of costs, each also as a multiple of the first."""
    first = next(iter(spent.values()))
    row(title, "seconds", ratio_heading, "peak MiB")
    for name, each in spent.items():
        row(name, f"{each.seconds:.2f}", f"{each.seconds / first.seconds:.1f}x", f"{each.peak_mib:.0f}")
