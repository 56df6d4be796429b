"""How often the test of `zones` marks noise and finds a planted cluster; and what zones and --areas cost."""

import argparse

import geopandas
import numpy as np
import shapely
from harness import CRS, SIDE_M, SOUTH, STANDARD, WEST, WORK, compared, costs, grid, kdeheat, points_csv, row

from kdeheat import Points, zones

TOWN_M = 6000
CLUSTER, CLUSTER_SIDE_M, CLUSTER_RISK = np.array([2000, 3600]), 800, 4


def districts(seeds, side_m):
    """The ground nearest to each seed, in a square."""
    square = shapely.box(WEST, SOUTH, WEST + side_m, SOUTH + side_m)
    cells = shapely.voronoi_polygons(shapely.multipoints(seeds + np.array([WEST, SOUTH])), extend_to=square)
    return shapely.intersection(shapely.get_parts(cells), square)


def towards_centre(rng, count):
    """Places of which two thirds crowd around the middle, as people do."""
    crowded = rng.normal(TOWN_M / 2, TOWN_M / 9, (count, 2)) % TOWN_M
    return np.where(rng.random((count, 1)) < 2 / 3, crowded, rng.uniform(0, TOWN_M, (count, 2)))


def settings():
    """For each: the options, the number of points, and the people in each square of 200 m if they vary."""
    rng = np.random.default_rng(0)
    x, y = (axis.ravel() * 200 for axis in np.mgrid[:30, :30])
    squares = shapely.box(WEST + x, SOUTH + y, WEST + x + 200, SOUTH + y + 200)
    from_centre = np.hypot(x - TOWN_M / 2, y - TOWN_M / 2)
    people = {
        "rates, like populations": rng.uniform(500, 1500, 900).round(),
        "rates, unequal populations, scattered": rng.lognormal(6, 1.2, 900).round() + 1,
        "rates, small populations at the rim": (3000 * np.exp(-from_centre / 800)).round(),
    }
    found = {
        f"900 squares, {each} points each": ({"zones": squares}, int(900 * each), None)
        for each in (0.1, 1, 5)
    }
    found["hexagons cut to the hull, 5 each"] = {"hexagons": 215}, 4500, None
    found["unequal areas, scattered"] = (
        {"zones": districts(rng.uniform(0, TOWN_M, (900, 2)), TOWN_M)},
        4500,
        None,
    )
    found["unequal areas, small in the centre"] = (
        {"zones": districts(towards_centre(rng, 900), TOWN_M)},
        4500,
        None,
    )
    for name, counts in people.items():
        table = geopandas.GeoDataFrame({"people": counts}, geometry=squares, crs=CRS)
        found[name] = {"zones": table, "per": "people"}, 4500, counts
    return found


def draw(rng, count, people, risk):
    """Points in proportion to the people, or else to the area; `risk` times as many in the cluster."""
    corners = np.mgrid[:30, :30].reshape(2, -1).T * 200
    is_planted = ((corners >= CLUSTER) & (corners < CLUSTER + CLUSTER_SIDE_M)).all(axis=1)
    odds = (np.ones(900) if people is None else people) * np.where(is_planted, risk, 1)
    places = corners[rng.choice(900, count, p=odds / odds.sum())] + rng.uniform(0, 200, (count, 2))
    return Points(places[:, 0] + WEST, places[:, 1] + SOUTH, crs=CRS)


def marked(seed, risk, options, count, people):
    """Whether any zone is a spot, and whether a hot one touches the cluster."""
    points = draw(np.random.default_rng([seed, risk]), count, people, risk)
    table = zones(points, test=True, seed=seed, threads=1, **options).to_geopandas()
    corner = CLUSTER + np.array([WEST, SOUTH])
    cluster = shapely.box(*corner, *(corner + CLUSTER_SIDE_M))
    return table.spot.notna().any(), table[table.spot == "hot"].intersects(cluster).any()


def simulate(runs):
    row("--test", "noise", "± 2 se", f"{CLUSTER_RISK}x cluster")
    for name, setting in settings().items():
        alarms = np.mean([marked(seed, 1, *setting)[0] for seed in range(runs)])
        finds = np.mean([marked(seed, CLUSTER_RISK, *setting)[1] for seed in range(runs // 4)])
        row(name, f"{alarms:.1%}", f"{2 * (alarms * (1 - alarms) / runs) ** 0.5:.1%}", f"{finds:.0%}")


def zone_file(count, vertices):
    """That many districts over the standard job's square, each with about so many vertices. Made once."""
    path = WORK / f"zones-{count}-{vertices}.gpkg"
    if not path.exists():
        WORK.mkdir(exist_ok=True)
        rng = np.random.default_rng(0)
        polygons = districts(rng.uniform(0, SIDE_M, (count, 2)), SIDE_M)
        polygons = shapely.segmentize(polygons, shapely.length(polygons).mean() / vertices)
        people = rng.integers(100, 2000, count)
        geopandas.GeoDataFrame({"people": people}, geometry=polygons, crs=CRS).to_file(path)
    return path


def speed(runs, is_large):
    def counting(points, count):
        file = zone_file(count, 20)
        return kdeheat("zones", points_csv(points), "--zones", file, "--test", "--out", WORK / "zones.gpkg")

    jobs = {"the standard job": grid(points_csv(10**6), *STANDARD), "10,000 zones": counting(10**6, 10_000)}
    hexagons = ["--hexagons", 430, "--test", "--out", WORK / "zones.gpkg"]
    jobs["10,000 hexagons"] = kdeheat("zones", points_csv(10**6), *hexagons)
    if is_large:
        jobs["10,000 zones, 10 million points"] = counting(10**7, 10_000)
        jobs["100,000 zones"] = counting(10**6, 100_000)
        areas = ["--areas", "--weight", "people", *STANDARD]
        jobs["grid --areas, 100,000 of 100 vertices"] = grid(zone_file(100_000, 100), *areas)
    compared("a million points, with --test", costs(jobs, runs), "of standard")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="simulations on noise, for each setting")
    parser.add_argument("--quick", action="store_true", help="time only the jobs of the standard size")
    arguments = parser.parse_args()
    speed(3, not arguments.quick)
    if arguments.runs:
        simulate(arguments.runs)
