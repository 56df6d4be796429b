from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely import LineString, MultiLineString

from kdeheat.errors import InputError
from kdeheat.estimate.network.graph import build_network
from kdeheat.estimate.network.pieces import Pieces
from tests.estimate.network.pieces import lines_of

MAIN = [(0, 0), (100, 0)]


def network_of(*lines, **options):
    return build_network([LineString(line) for line in lines], **options)


def degrees(network):
    return sorted(network.degrees.tolist())


def test_every_kind_of_geometry_is_used_or_counted():
    network = build_network(
        [
            None,
            MultiLineString([[(0, 0, 5), (30, 0, 50), (30, 0, 9), (60, 0, 1)], [(0, 50, 0), (10, 50, 0)]]),
            shapely.Point(1, 1),
            LineString([(7, 7), (7, 7)]),
            shapely.GeometryCollection([shapely.Point(0, 0), MultiLineString([[(60, 0), (60, 20)]])]),
            LineString(),
            shapely.box(0, 0, 1, 1),
        ]
    )
    assert (network.streets.tolist(), network.lengths_m.tolist(), network.parts) == (
        [1, 1, 4],
        [60, 10, 20],
        2,
    )
    mending = network.mending
    assert (mending.not_lines, mending.zero_length, mending.repeated_vertices) == (4, 1, 1)


@pytest.mark.parametrize("geometries", [[], [None], [shapely.Point(0, 0)], [LineString([(1, 1), (1, 1)])]])
def test_no_lines_is_an_error(geometries):
    with pytest.raises(InputError, match="no line"):
        build_network(geometries)


def test_a_vertex_that_is_nowhere_is_an_error():
    with pytest.raises(InputError, match="Street 2"):
        network_of(MAIN, [(0, 0), (np.inf, 1)])


@pytest.mark.parametrize(
    ("again", "length"),
    [
        (MAIN, 100),
        (MAIN[::-1], 100),
        ([(0, 0), (40, 0)], 40),
        ([(70, 0), (20, 0)], 50),
        ([(0, 0), (33, 0), (66, 0), (100, 0)], 100),
        ([(0, 0.03), (50, -0.03), (100, 0.02)], 100),
        ([(x, 0) for x in np.linspace(0, 100, 2001)], 100),
    ],
)
def test_a_street_drawn_twice_is_there_once(again, length):
    network = network_of(MAIN, again)
    assert (network.streets.tolist(), degrees(network)) == ([0], [1, 1])
    assert network.lengths_m.sum() == pytest.approx(100, abs=1e-3)
    assert (network.mending.duplicate_streets, network.mending.zero_length) == (1, 0)
    assert network.mending.duplicate_m == pytest.approx(length, abs=1e-3)


def test_streets_that_share_a_stretch_part_at_its_ends():
    network = network_of(MAIN, [(20, 30), (20, 0), (60, 0), (60, -30)])
    assert (network.lengths_m.tolist(), degrees(network)) == ([20, 40, 40, 30, 30], [1, 1, 1, 1, 3, 3])


def test_two_fine_drawings_of_a_curve_keep_its_length():
    arcs = [np.linspace(0, 3, count) for count in (1201, 1501)]
    network = network_of(*(20 * np.column_stack([np.cos(arc), np.sin(arc)]) for arc in arcs))
    assert network.lengths_m.sum() == pytest.approx(60, abs=0.2)


@pytest.mark.parametrize(("gap", "parts"), [(0, 1), (0.09, 1), (-0.09, 1), (0.11, 2)])
def test_an_end_near_a_side_moves_on_to_it(gap, parts):
    network = network_of([(30, 50), (30, gap)], MAIN)
    assert (network.parts, network.mending.joined_ends, network.mending.unshared_crossings) == (
        parts,
        2 - parts,
        0,
    )
    if parts == 1:
        assert network.lengths_m == pytest.approx([50, 30, 70])


def test_ends_near_each_other_become_one_junction():
    network = network_of(
        MAIN, [(100.05, 0), (200, 0)], [(100.02, 0.06), (100, 90)], [(99.97, -0.05), (100, -90)]
    )
    assert (degrees(network), network.mending.joined_ends) == ([1, 1, 1, 1, 4], 1)


def test_ends_from_both_sides_become_one_junction():
    assert degrees(network_of(MAIN, [(50, 0.09), (50, 40)], [(50.04, -0.09), (50, -40)])) == [1, 1, 1, 1, 4]


def test_an_overshoot_past_a_shared_vertex_is_no_dead_end():
    assert degrees(network_of([(0, 0), (50, 0), (100, 0)], [(50, 40), (50, 0), (50, -0.05)])) == [1, 1, 1, 3]


def test_a_street_may_end_on_itself():
    assert degrees(network_of([(0, 0), (100, 0), (100, 50), (50, 50), (50, 0.05)])) == [1, 3]
    assert degrees(network_of([(0, 0), (100, 0), (100, 50), (0, 0.05)])) == [2]


def test_tiny_segments_are_not_mistaken_for_gaps():
    xy = np.column_stack([np.arange(401) * 0.05, np.zeros(401)])
    for network in (network_of(xy), network_of(*pairwise(xy))):
        assert (network.parts, network.mending.joined_ends) == (1, 0)
        assert network.lengths_m.sum() == pytest.approx(20)


@pytest.mark.parametrize("middle", [[], [(50, 0)], [(50, 0.05)]])
def test_a_bridge_is_joined_only_on_request(middle):
    lines = MAIN, [(50, -50), *middle, (50, 50)]
    apart, joined = network_of(*lines), network_of(*lines, join_crossings=True)
    assert (apart.parts, apart.mending.unshared_crossings, apart.mending.lacks_junctions) == (2, 1, True)
    assert (degrees(joined), joined.mending.joined_crossings) == ([1, 1, 1, 1, 4], 1)
    assert not joined.mending.lacks_junctions


def test_a_shared_vertex_is_a_junction():
    network = network_of([(0, 0), (50, 0), (100, 0)], [(50, -50), (50, 0), (50, 50)])
    assert (network.mending.shared_crossings, network.mending.unshared_crossings) == (1, 0)
    assert network.streets.tolist() == [0, 0, 1, 1]


def test_three_streets_through_one_place_make_one_junction():
    ways = [np.array([np.cos(angle), np.sin(angle)]) for angle in (0.1, 1, 2)]
    centre = np.array([5e5 + 1 / 3, 6e6])
    network = network_of(*([centre - 70 * way, centre + 45 * way] for way in ways), join_crossings=True)
    assert (degrees(network), network.mending.joined_crossings) == ([1] * 6 + [6], 1)


@pytest.mark.parametrize("seed", range(4))
def test_joined_crossings_are_those_that_geos_finds(seed):
    lines = shapely.linestrings(np.random.default_rng(seed).uniform(0, 1e6, (40, 3, 2)))
    network = build_network(lines, join_crossings=True)
    noded = shapely.get_parts(shapely.line_merge(shapely.union_all(lines)))
    assert np.sort(network.lengths_m) == pytest.approx(np.sort(shapely.length(noded)))


def test_more_crossings_than_fit_at_first_are_all_counted():
    rows = np.array([[(-5, y), (2005, y)] for y in range(0, 2000, 10)])
    assert network_of(*rows, *rows[:, :, ::-1]).mending.unshared_crossings == 200 * 200


@pytest.mark.parametrize("seed", range(4))
def test_an_untidy_grid_is_mended_to_the_tidy_one(seed):
    rng = np.random.default_rng(seed)
    sides = np.array([[(x, y), (x + 100, y)] for x in range(0, 900, 100) for y in range(0, 1000, 100)], float)
    sides = np.concatenate([sides, sides[:, :, ::-1]])
    lines = rng.permutation(np.concatenate([sides, sides[::3, ::-1]]))
    network = network_of(*lines + rng.uniform(-0.03, 0.03, lines.shape))
    assert (network.parts, network.mending.duplicate_streets, network.mending.joined_ends) == (1, 60, 100)
    assert degrees(network) == [2] * 4 + [3] * 32 + [4] * 64


@pytest.mark.parametrize("snap_m", [20, 1e9])
def test_points_snap_to_the_nearest_street(snap_m):
    rng = np.random.default_rng(0)
    lines = shapely.linestrings(rng.uniform(0, 2000, (200, 1, 2)) + rng.normal(0, 40, (200, 4, 2)))
    network = build_network(lines)
    x, y = rng.uniform(-200, 2200, (2, 2000))
    gaps = shapely.distance(shapely.points(x, y), shapely.multilinestrings(lines_of(Pieces(network, 1e9)[:])))
    snapped = network.snap(x, y, snap_m, threads=2)
    assert np.array_equal(snapped.is_near, gaps <= snap_m)
    assert snapped.distances_m == pytest.approx(gaps[snapped.is_near])
    to_x, to_y = network.locate(snapped.places)[1].T
    assert np.hypot(to_x - x[snapped.is_near], to_y - y[snapped.is_near]) == pytest.approx(
        snapped.distances_m
    )


def test_snapping_takes_ties_limits_and_no_points():
    network = network_of(MAIN, [(0, 20), (100, 20)])
    snapped = network.snap(np.array([5, 5, np.nan, 103, 5]), np.array([19, 10, 0, 20, 30.01]), 10)
    assert snapped.is_near.tolist() == [True, True, False, True, False]
    assert (snapped.places.edges.tolist(), snapped.places.offsets_m.tolist()) == ([1, 0, 1], [5, 5, 100])
    assert len(network.snap(np.empty(0), np.empty(0), 10).places) == 0


def test_a_fragment_takes_only_the_points_that_have_no_other_street():
    network = network_of([(40, 20), (42, 20)], MAIN, [(60, 90), (60, 95)])
    snapped = network.snap(np.array([41.0, 60, 10]), np.array([21.0, 85, 1]), 50)
    assert (snapped.places.edges.tolist(), snapped.distances_m.tolist()) == ([1, 2, 1], [21, 5, 1])
    assert snapped.passed_fragments == 1
