import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from kdeheat.estimate.barriers.paths import reached
from kdeheat.estimate.barriers.walls import Walls, noded
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.edges import Outline
from kdeheat.estimate.estimator import Estimator
from kdeheat.estimate.kernels import KERNELS
from kdeheat.estimate.targets import Targets
from kdeheat.grid import Grid
from tests.plain import SHAPES
from tests.visibility import Scene


def around(barriers, radius, kernel="triangular", boundary=None):
    areas = [each for each in barriers if each.area]
    polygons = shapely.union_all(areas) if areas else None
    lines = [each for each in barriers if not each.area] + ([polygons.boundary] if areas else [])
    ring = None if boundary is None else shapely.get_coordinates(shapely.orient_polygons(boundary)).T
    outline = None if ring is None else Outline(ring[:, :-1], ring[:, 1:])
    walls = Walls.of(noded(lines), polygons)
    kernel = KERNELS[kernel]
    return Estimator(kernel, radius / kernel.reach, False, outline, "diggle", walls=walls)


def scene(rng, on_lattice):
    """On a lattice, barriers often touch, overlap and line up, and vertices repeat."""

    def places(count):
        return rng.integers(0, 7, (count, 2)) * 100.0 if on_lattice else rng.uniform(0, 600, (count, 2))

    barriers = [shapely.LineString(places(rng.integers(2, 5))) for _ in range(rng.integers(1, 4))]
    for corner in places(rng.integers(0, 3)):
        polygon = shapely.MultiPoint((corner + places(4)) / 2).convex_hull
        barriers.append(polygon)
    if rng.random() < 0.3:
        barriers.append(shapely.box(200, 200, 500, 500) - shapely.box(300, 250, 450, 400))
    return [each for each in barriers if each.length] or [shapely.box(0, 0, 100, 100)], places


def check_scene(seed, on_lattice):
    rng = np.random.default_rng(seed)
    barriers, places = scene(rng, on_lattice)
    radius = rng.choice([250.0, 700.0, 2000.0])
    points, sites = (
        places(5),
        np.vstack([places(40), (places(20) + places(20)) / 2, rng.uniform(-99, 699, (40, 2))]),
    )
    solid = shapely.union_all([each for each in barriers if each.area]).buffer(-1e-6)
    points, sites = (each[~shapely.contains_xy(solid, *each.T)] for each in (points, sites))
    estimator = around(barriers, radius)
    for point, expected in zip(points, Scene(barriers).distances(points, sites), strict=True):
        values = estimator.at(tuple(sites.T), [Batch(tuple(point[:, None]), np.ones(1))], 1)
        found = radius * (1 - values * np.pi / 3 * radius**2)  # a triangular kernel falls evenly
        np.testing.assert_allclose(found, np.minimum(expected, radius), atol=0.005)


@pytest.mark.parametrize("on_lattice", [True, False])
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_distances_are_those_of_a_visibility_graph(on_lattice, seed):
    check_scene(seed, on_lattice)


def check_share(seed, kernel):
    rng = np.random.default_rng(seed)
    barriers, places = scene(rng, seed % 2)
    boundary = shapely.Polygon([(0, 0), (600, 0), (600, 300), (300, 300), (400, 600), (0, 600)])
    boundary = boundary if seed % 3 else None
    estimator = around(barriers, 400.0, kernel, boundary)
    grid = Grid(-400.0137, 1000.0213, 2.0, 2.0, 700, 700, None)
    x, y = grid.centres()
    inside = True if boundary is None else shapely.contains_xy(boundary, x, y[:, None])
    solid = shapely.union_all([each for each in barriers if each.area])
    for point in places(3):
        if solid.contains(shapely.Point(point)) or (
            boundary and not boundary.intersects(shapely.Point(point))
        ):
            continue
        batch = Batch(tuple(point[:, None]), np.ones(1))
        cells = np.zeros((700, 700))
        estimator.add(cells, Targets.of_lattice(grid), batch, 1)
        (share,) = estimator.shares(batch.coords, estimator.bandwidths(batch), 1)
        assert share == pytest.approx(4 * (cells * inside).sum(), rel=0.005, abs=0.002)


@pytest.mark.parametrize(("seed", "kernel"), [*enumerate(SHAPES), (139, "gaussian")])
def test_the_share_that_a_kernel_keeps_is_its_sum_over_fine_cells(seed, kernel):
    check_share(seed, kernel)


@pytest.mark.parametrize("seed", [2, 3])
def test_so_it_is_among_very_many_corners(monkeypatch, seed):
    monkeypatch.setattr("kdeheat.estimate.barriers.shares.MANY_TRIANGLES", 0)
    check_share(seed, "quartic")


def test_ground_that_is_reached_around_both_ends_of_a_wall_counts_once():
    estimator = around([shapely.LineString([(-20, 10), (20, 10)])], 400.0, "quartic")
    (share,) = estimator.shares((np.zeros(1), np.zeros(1)), np.full(1, 400.0), 1)
    x, y = np.meshgrid(np.arange(-399.5, 400), np.arange(-399.5, 400))
    is_hidden = (y > 10) & (np.abs(x) < 2 * y)
    ways = np.where(is_hidden, np.hypot(20, 10) + np.hypot(np.abs(x) - 20, y - 10), np.hypot(x, y))
    assert share == pytest.approx(SHAPES["quartic"](ways / 400).sum() / 400**2, rel=1e-3)


def test_too_little_room_for_the_triangles_loses_none():
    walls = around([shapely.box(10, 10, 50, 50)], 400.0).walls
    cramped, roomy = (
        reached(walls, np.zeros(2), np.arange(2.0), np.full(2, 400.0), room) for room in (1, 999)
    )
    assert len(roomy.triangles) > 8
    np.testing.assert_array_equal(cramped.triangles, roomy.triangles)


def test_a_strip_far_thinner_than_any_cell_keeps_the_kernels_section():
    tracks = [shapely.LineString([(-900, y), (900, y)]) for y in (-0.2, 0.8)]
    (share,) = around(tracks, 500.0, "quartic").shares((np.zeros(1), np.zeros(1)), np.full(1, 500.0), 1)
    assert share == pytest.approx(3 / np.pi * (16 / 15) / 500, rel=1e-3)
