"""Where the time of a job goes: its stages one after another, each job in a new process."""

import gc
import os
import statistics
import subprocess
import sys
import time
from itertools import pairwise

STAGES = ("imports", "to the grid", "sum", "files")


def clocks():
    return time.perf_counter(), time.process_time()


def stages(path, out, radius=None, res=None, tolerance=None):
    """Print the seconds of each stage, on the clock and of all cores together.

    The command overlaps the last two a little.
    """
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # these two as the command does
    gc.set_threshold(1_000_000)
    times = [clocks()]
    from kdeheat import density

    times.append(clocks())
    raster = density(path, bandwidth=radius, res=res, tolerance=tolerance and float(tolerance), dry_run=True)
    times.append(clocks())
    raster.loaded()
    times.append(clocks())
    raster.write(out)
    times.append(clocks())
    print(*(after[i] - before[i] for before, after in pairwise(times) for i in (0, 1)))


def main():
    from harness import RADIUS_M, RES_M, WORK, points_csv, row

    jobs = {
        "1,000 points, defaults": (1000,),
        "standard job": (10**6, RADIUS_M, RES_M),
        "10 million points": (10**7, RADIUS_M, RES_M),
        "10 million, radius 5 km, tolerance 1e-5": (10**7, 5000, RES_M, 1e-5),
    }
    row("Seconds in each stage (of all cores)", *STAGES)
    for name, (count, *settings) in jobs.items():
        command = list(
            map(str, [sys.executable, __file__, points_csv(count), WORK / "stages.tif", *settings])
        )
        runs = [list(map(float, subprocess.check_output(command).split())) for _ in range(8)]
        medians = [statistics.median(each) for each in zip(*runs[1:], strict=True)]
        row(
            name,
            *(f"{wall:.2f} ({work:.2f})" for wall, work in zip(medians[::2], medians[1::2], strict=True)),
        )


if __name__ == "__main__":
    stages(*sys.argv[1:]) if sys.argv[1:] else main()
