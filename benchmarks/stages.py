"""Where the time of a job goes: its stages one after another, each job in a new process."""

import gc
import os
import statistics
import subprocess
import sys
import time
from itertools import pairwise

STAGES = ("imports", "to the grid", "sum", "files")


def stages(path, out, radius=None, res=None, tolerance=None):
    """Print the seconds of each stage. The command overlaps the last two a little."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # these two as the command does
    gc.set_threshold(100_000)
    times = [time.perf_counter()]
    from kdeheat import density

    times.append(time.perf_counter())
    raster = density(path, bandwidth=radius, res=res, tolerance=tolerance and float(tolerance), dry_run=True)
    times.append(time.perf_counter())
    raster.loaded()
    times.append(time.perf_counter())
    raster.write(out)
    times.append(time.perf_counter())
    print(*(after - before for before, after in pairwise(times)))


def main():
    from harness import RADIUS_M, RES_M, WORK, points_csv, row

    jobs = {
        "1,000 points, defaults": (1000,),
        "standard job": (10**6, RADIUS_M, RES_M),
        "10 million points": (10**7, RADIUS_M, RES_M),
        "10 million, radius 5 km, tolerance 1e-5": (10**7, 5000, RES_M, 1e-5),
    }
    row("Seconds in each stage", *STAGES)
    for name, (count, *settings) in jobs.items():
        command = list(
            map(str, [sys.executable, __file__, points_csv(count), WORK / "stages.tif", *settings])
        )
        runs = [list(map(float, subprocess.check_output(command).split())) for _ in range(4)]
        row(name, *(f"{statistics.median(each):.2f}" for each in zip(*runs[1:], strict=True)))


if __name__ == "__main__":
    stages(*sys.argv[1:]) if sys.argv[1:] else main()
