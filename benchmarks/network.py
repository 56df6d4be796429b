"""What densities along streets and of lines cost, in a town of 100 m blocks, beside the standard job."""

import math
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyogrio.raw
import shapely
from harness import (
    CRS,
    SOUTH,
    STANDARD,
    WEST,
    WORK,
    compared,
    cost,
    costs,
    grid,
    kdeheat,
    points_csv,
    to_lonlat,
)

BLOCK_M = 100


def town(edges: int, seed: int = 0) -> np.ndarray:
    """About this many lines, each one side of a block. The corners are up to 20 m off."""
    side = round(math.sqrt(edges / 2) + 0.5)
    corners = np.stack(np.meshgrid(np.arange(side), np.arange(side)), axis=-1) * BLOCK_M
    corners = corners + np.random.default_rng(seed).uniform(-20, 20, corners.shape) + (WEST, SOUTH)
    eastward = np.stack([corners[:, :-1], corners[:, 1:]], axis=2).reshape(-1, 2, 2)
    northward = np.stack([corners[:-1], corners[1:]], axis=2).reshape(-1, 2, 2)
    return shapely.linestrings(np.concatenate([eastward, northward]))


def points_beside(streets: np.ndarray, count: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """x and y of points a few metres from the lines of `town`, some of which are far busier than others."""
    rng = np.random.default_rng(seed)
    busy = rng.lognormal(size=len(streets))
    ends = shapely.get_coordinates(streets).reshape(-1, 2, 2)[
        rng.choice(len(busy), count, p=busy / busy.sum())
    ]
    xy = ends[:, 0] + rng.random((count, 1)) * (ends[:, 1] - ends[:, 0]) + rng.normal(0, 5, (count, 2))
    return xy[:, 0].copy(), xy[:, 1].copy()


def files(edges: int, count: int) -> tuple[Path, Path]:
    """A GeoPackage of named streets, and a CSV of lon/lat points, made once."""
    streets, points = WORK / f"streets-{edges}.gpkg", WORK / f"beside-{edges}-{count}.csv"
    if not points.exists():
        WORK.mkdir(exist_ok=True)
        lines = town(edges)
        names = np.array([f"Street {number // 50}" for number in range(len(lines))], object)
        pyogrio.raw.write(
            streets, shapely.to_wkb(lines), [names], ["name"], geometry_type="LineString", crs=CRS
        )
        lonlat = np.round(to_lonlat(*points_beside(lines, count)), 6)
        pyarrow.csv.write_csv(pa.table(list(lonlat), ["lon", "lat"]), points)
    return streets, points


def network(edges: int, count: int, *arguments: object, out: str = "pieces.gpkg") -> list[object]:
    streets, points = files(edges, count)
    return kdeheat(
        "network", points, "--streets", streets, "--bandwidth", 300, "--out", WORK / out, *arguments
    )


def main() -> None:
    small = (10_000, 10_000)
    spent = costs(
        {
            "standard job": grid(points_csv(10**6), *STANDARD),
            "10,000 edges, 10,000 points": network(*small),
            **{
                f"  {rule}": network(*small, "--junctions", rule)
                for rule in ("shortest", "split", "continuous")
            },
            "  to GeoJSON": network(*small, out="pieces.geojson"),
            "100,000 edges, 100,000 points": network(100_000, 100_000),
            "grid --lines, 100,000 edges": grid(files(100_000, 100_000)[0], "--lines", *STANDARD),
        },
        runs=3,
    )
    spent["500,000 edges, a million points"] = cost(network(500_000, 10**6))
    compared("Whole process", spent, "of standard")


if __name__ == "__main__":
    main()
