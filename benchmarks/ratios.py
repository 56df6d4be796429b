"""How often the permutation test outlines noise and finds a planted cluster, and what it costs."""

import argparse

import numpy as np
import pandas as pd
import shapely
from harness import CRS, SOUTH, WEST, WORK, clustered, costs, kdeheat, row, seconds, to_lonlat

from kdeheat import Grid, Points, Raster, ratio

TOWNS = np.array([[2000, 2500], [5500, 3000], [3500, 6000]])
TOWN_SD_M = 900
CLUSTER, CLUSTER_RADIUS_M, CLUSTER_RISK = TOWNS[1] + [300, 0], 700, 3
CASES, CONTROLS = 200, 800


def residents(rng, count):
    return rng.choice(TOWNS, count) + rng.normal(0, TOWN_SD_M, (count, 2))


def cases(rng, risk):
    """Residents, of whom those in the cluster are `risk` times as likely to be drawn."""
    places = residents(rng, 50 * CASES)
    odds = np.where(np.hypot(*(places - CLUSTER).T) < CLUSTER_RADIUS_M, risk, 1.0)
    return places[rng.choice(len(places), CASES, replace=False, p=odds / odds.sum())]


def points(places, weights=None):
    return Points(places[:, 0] + WEST, places[:, 1] + SOUTH, weights, CRS)


def census():
    """The true population, in cells of 100 m."""
    grid = Grid(WEST - 3000, SOUTH + 11_000, 100, 100, 140, 140, points(TOWNS).crs)
    x, y = np.meshgrid(*grid.centres())
    squares = ((x - WEST - east) ** 2 + (y - SOUTH - north) ** 2 for east, north in TOWNS)
    return Raster.from_array(sum(100 * np.exp(-each / (2 * TOWN_SD_M**2)) for each in squares), grid)


def outlined(seed, risk, setting):
    """Whether anything is outlined, and whether the cluster's centre is outlined as high."""
    rng = np.random.default_rng([seed, risk])
    first, second = (rng.lognormal(0, 0.7, n) if setting == "weights" else None for n in (CASES, CONTROLS))
    over = census() if setting == "a raster" else points(residents(rng, CONTROLS), second)
    options = {"kernel": "quartic"} if setting == "quartic" else {}
    options |= {"test": "asymptotic"} if setting == "asymptotic" else {"test": "permutation", "seed": seed}
    found = ratio(points(cases(rng, risk), first), over=over, size=64, threads=1, **options).significant
    centre = shapely.Point(to_lonlat(*(CLUSTER + np.array([WEST, SOUTH]))))
    areas = zip(found.properties, found.polygons, strict=True)
    return len(found) > 0, any(each["kind"] == "high" and area.contains(centre) for each, area in areas)


def simulate(runs):
    row(f"{CASES} cases, {CONTROLS} controls", "noise", "± 2 se", f"{CLUSTER_RISK}x cluster")
    for setting in ("the defaults", "quartic", "weights", "a raster", "asymptotic"):
        alarms = np.mean([outlined(seed, 1, setting)[0] for seed in range(runs)])
        finds = np.mean([outlined(seed, CLUSTER_RISK, setting)[1] for seed in range(runs // 4)])
        row(setting, f"{alarms:.1%}", f"{2 * (alarms * (1 - alarms) / runs) ** 0.5:.1%}", f"{finds:.0%}")


def speed():
    WORK.mkdir(exist_ok=True)
    path, (x, y, _) = WORK / "groups.csv", clustered(10_000)
    lon, lat = np.round(to_lonlat(x, y), 6)
    pd.DataFrame({"lon": lon, "lat": lat, "group": np.arange(len(x)) % 2}).to_csv(path, index=False)
    tests = {"plain ratio": None, "asymptotic test": "asymptotic", "199 permutations": "permutation"}
    plain = kdeheat("ratio", path, "--cases", "group=1", "--out", WORK / "risk.tif")
    whole = costs({name: plain + (["--test", test] if test else []) for name, test in tests.items()}, runs=3)
    calls = {
        name: seconds(lambda test=test: ratio(path, cases="group=1", test=test), 3)
        for name, test in tests.items()
    }
    row("10,000 points, half of them cases", "process, s", "of plain", "call, s", "of plain")
    for name, each in whole.items():
        times = each.seconds / whole["plain ratio"].seconds, calls[name] / calls["plain ratio"]
        row(name, f"{each.seconds:.2f}", f"{times[0]:.1f}x", f"{calls[name]:.2f}", f"{times[1]:.1f}x")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400, help="simulations on noise, for each setting")
    runs = parser.parse_args().runs
    speed()
    simulate(runs)
