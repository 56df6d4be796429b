"""What a river costs, beside the same job without it."""

import json

import numpy as np
import pandas as pd
from harness import SOUTH, WEST, WORK, compared, costs, grid, to_lonlat

CITY_M = 20_000
POINTS = 100_000
VERTICES = 10_000


def city():
    """Points that thin out from the centre, through which a river winds, 120 m wide, with ragged banks."""
    WORK.mkdir(exist_ok=True)
    rng = np.random.default_rng(0)
    x, y = rng.normal(0, CITY_M / 7, (2, POINTS)).clip(-CITY_M / 2, CITY_M / 2)
    lon, lat = to_lonlat(x + WEST, y + SOUTH)
    pd.DataFrame({"lon": lon, "lat": lat}).round(6).to_csv(WORK / "city.csv", index=False)

    x = np.linspace(-CITY_M / 2, CITY_M / 2, VERTICES // 2)
    middle = 1200 * np.sin(x / 1500) + 300 * np.sin(x / 410)
    north, south = (middle + side * 60 + rng.normal(0, 1.5, len(x)) for side in (1, -1))
    ring = np.transpose(to_lonlat(np.r_[x, x[::-1]] + WEST, np.r_[north, south[::-1]] + SOUTH)).tolist()
    (WORK / "river.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [[*ring, ring[0]]]}))
    return WORK / "city.csv", WORK / "river.geojson"


def main():
    points, river = city()
    plain = grid(points, "--bandwidth", 500, "--res", 10)
    commands = {
        "no barriers": plain,
        "a river of 10,000 vertices": [*plain, "--barriers", river],
        "the same, with --edge none": [*plain, "--barriers", river, "--edge", "none"],
    }
    compared("100,000 points, radius 500 m, cells of 10 m", costs(commands, runs=3), "of plain")


if __name__ == "__main__":
    main()
