"""What the finished maps cost, and the first run after installing, beside the standard job."""

import tempfile

import numpy as np
from harness import STANDARD, WORK, Cost, compared, cost, costs, grid, points_csv


def first_run(command):
    """With an empty cache of machine code, as in a new container."""
    with tempfile.TemporaryDirectory() as empty:
        return cost(command, NUMBA_CACHE_DIR=empty, XDG_CACHE_HOME=empty)


def main():
    csv = points_csv(10**6)
    commands = {
        "standard job": grid(csv, *STANDARD),
        "--figure": grid(csv, *STANDARD, "--figure", WORK / "figure.png"),
        "--html": grid(csv, *STANDARD, "--html", WORK / "page.html"),
    }
    spent = costs(commands, runs=7)
    spent["the first run"] = Cost(*np.median([first_run(commands["standard job"]) for _ in range(5)], axis=0))
    compared("Whole process", spent, "of standard")


if __name__ == "__main__":
    main()
