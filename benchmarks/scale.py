"""Time and memory as the points and the cells grow. It needs 5 GB of disk.

--cluster adds 100 million points, in one process and on a scheduler with two workers on this machine.
"""

import sys

from harness import RADIUS_M, STANDARD, cost, grid, points_csv, row


def report(name, command):
    spent = cost(command)
    row(name, f"{spent.seconds:.1f}", f"{spent.peak_mib:.0f}")


def growth():
    cost(grid(points_csv(10**6), *STANDARD))
    for millions in (1, 3, 10, 30):
        report(f"{millions} million points, 4 million cells", grid(points_csv(millions * 10**6), *STANDARD))
    for side, millions in ((1732, 3), (5477, 30), (17_321, 300)):
        command = grid(points_csv(10**6), "--bandwidth", RADIUS_M, "--size", side)
        report(f"1 million points, {millions} million cells", command)
    report("30 million points, 300 million cells, arcgis", grid(points_csv(30 * 10**6), "--size", 17_321))


def cluster():
    from distributed import LocalCluster

    job = grid(points_csv(10**8), "--res", 20)
    report("100 million points, arcgis, one process", job)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as workers:
        report(
            "the same on two workers (the client's memory)", [*job, "--scheduler", workers.scheduler_address]
        )


if __name__ == "__main__":
    row("Whole process", "seconds", "peak MiB")
    growth()
    if "--cluster" in sys.argv:
        cluster()
