import json
import math
from collections import defaultdict

import numpy as np
import pytest
import shapely
from scipy.integrate import quad
from scipy.sparse.csgraph import floyd_warshall

from kdeheat.errors import UsageError
from kdeheat.estimate.batch import Batch
from kdeheat.estimate.kernels import KERNELS, QUARTIC
from kdeheat.estimate.network import density, walks
from kdeheat.estimate.network.bandwidth import default_bandwidth_m
from kdeheat.estimate.network.density import JUNCTIONS, StreetEstimator
from kdeheat.estimate.network.graph import Positions, build_network
from kdeheat.estimate.network.pieces import Pieces

CURVES = {
    "quartic": lambda u: 15 / 16 * (1 - u * u) ** 2 * (u < 1),
    "epanechnikov": lambda u: 3 / 4 * (1 - u * u) * (u < 1),
    "triweight": lambda u: 35 / 32 * (1 - u * u) ** 3 * (u < 1),
    "uniform": lambda u: 1 / 2 * (u < 1),
    "triangular": lambda u: (1 - u) * (u < 1),
    "gaussian": lambda u: math.exp(-u * u / 2) / math.sqrt(2 * math.pi) * (u < 6),
}


def blocks(side, block_m=100.0):
    steps = np.arange(side) * block_m
    rows = [[(x, y) for x in steps] for y in steps]
    return build_network(shapely.linestrings([*rows, *np.flip(rows, 2)]))


def anywhere(network, count, seed=0):
    rng = np.random.default_rng(seed)
    edges = rng.integers(len(network.lengths_m), size=count)
    return Positions(edges, rng.random(count) * network.lengths_m[edges])


def along(estimator, pieces, points, weights, threads=1):
    out = np.zeros(len(pieces))
    estimator.add(out, pieces.sites, points, weights, threads)
    return out


@pytest.fixture
def reference(data):
    folder = data / "reference" / "network"
    features = json.loads((folder / "streets.geojson").read_text())["features"]
    network = build_network([shapely.geometry.shape(feature["geometry"]) for feature in features])
    points, expected = (
        np.genfromtxt(folder / name, delimiter=",", names=True) for name in ("points.csv", "expected.csv")
    )
    return network, network.snap(points["x"], points["y"], 0.01).places, expected


@pytest.mark.parametrize("junctions", ["shortest", "split", "continuous"])
def test_equals_spatstat(reference, junctions):
    network, points, expected = reference
    places = network.snap(expected["x"], expected["y"], 0.01).places
    found = StreetEstimator(network, QUARTIC, 300, junctions).at(places, points, np.ones(6))
    assert np.abs(found - expected[junctions]).max() < 1e-9 * expected[junctions].max()


@pytest.mark.parametrize(
    ("junctions", "weight", "slack"),
    [("normalized", 6, 1e-6), ("shortest", 7.90, 0.005), ("split", 5.23, 0.005), ("continuous", 6, 1e-6)],
)
def test_weight_that_each_rule_keeps(reference, junctions, weight, slack):
    network, points, _ = reference
    pieces = Pieces(network, 0.1)
    values = along(StreetEstimator(network, QUARTIC, 300, junctions), pieces, points, np.ones(6))
    assert values @ pieces[:].lengths_m / 1000 == pytest.approx(weight, abs=slack)


def random_streets(rng):
    """Lines between a few nodes, each through two bends of its own, with a loop, twins and a dead end."""
    nodes = rng.uniform(0, 120, (7, 2))
    links = [*rng.integers(6, size=(rng.integers(2, 7), 2)).tolist(), [0, 0], [1, 2], [2, 1], [3, 6]]
    lines = [shapely.LineString([nodes[a], *rng.uniform(0, 120, (2, 2)), nodes[b]]) for a, b in links]
    return links, lines


def plain_density(links, lengths, point, places, curve, reach, junctions):
    """Of one point, on a graph in which it is a node. A place is a link and the way along it."""
    links = [(a, b, length) for (a, b), length in zip(links, lengths, strict=True)]
    home, offset = point
    a, b, length = links[home]
    source = a if offset == 0 else b if offset == length else 7
    if source == 7:
        links[home] = (a, source, offset)
        links.append((source, b, length - offset))
        places = [(len(links) - 1, t - offset) if e == home and t > offset else (e, t) for e, t in places]
    if junctions in ("split", "continuous"):
        return plain_walks(links, source, places, curve, reach, junctions)
    direct = np.full((8, 8), np.inf)
    for a, b, length in links:
        direct[a, b] = min(direct[a, b], length)
    far = np.minimum(floyd_warshall(direct, directed=False)[source], 1e6)

    def value(t, a, b, length):
        return curve(min(far[a] + t, far[b] + length - t))

    mass = 1.0
    if junctions == "normalized":
        mass = 0.0
        for a, b, length in links:
            kinks = [(far[b] + length - far[a]) / 2, reach - far[a], length - reach + far[b]]
            kinks = [t for t in kinks if 1e-9 < t < length - 1e-9]
            mass += quad(value, 0, length, (a, b, length), points=kinks or None, epsabs=1e-13)[0]
    return np.array([value(t, *links[e]) for e, t in places]) / mass


def plain_walks(links, source, places, curve, reach, junctions):
    ways = defaultdict(list)
    for e, (a, b, _) in enumerate(links):
        ways[a].append((e, True))
        ways[b].append((e, False))
    values = np.zeros(len(places))

    def go(e, is_forward, distance, share):
        a, b, length = links[e]
        for i, (link, t) in enumerate(places):
            if link == e:
                values[i] += share * curve(distance + (t if is_forward else length - t))
        if distance + length < reach:
            onward = ways[b if is_forward else a]
            for way in onward:
                is_back = way == (e, not is_forward)
                if junctions == "continuous":
                    if part := 2 / len(onward) - is_back:
                        go(*way, distance + length, share * part)
                elif not is_back:
                    go(*way, distance + length, share / (len(onward) - 1))

    first = 2 / len(ways[source])
    for way in ways[source]:
        go(*way, 0.0, min(first, 1.0) if junctions == "split" else first)
    return values


@pytest.mark.parametrize("junctions", JUNCTIONS)
@pytest.mark.parametrize("name", CURVES)
def test_equals_a_plain_walk_on_random_graphs(name, junctions):
    for seed in range(8):
        rng = np.random.default_rng([seed, len(name)])
        links, lines = random_streets(rng)
        lengths, network, kernel = shapely.length(lines), build_network(lines), KERNELS[name]
        if network.mending.joined_ends or network.mending.duplicate_m:  # no longer the graph in `links`
            continue
        assert network.streets.tolist() == list(range(len(links)))
        reach = rng.uniform(40, 600)
        bandwidth = reach / kernel.reach

        edges, site_edges = np.tile(np.arange(len(links)), 2), np.arange(len(links)).repeat(5)
        shares = np.concatenate([rng.random(len(links)), rng.integers(2, size=len(links))])
        site_shares = np.array([[0, *rng.random(3), 1] for _ in links]).ravel()
        weights = rng.uniform(0.5, 3, len(edges))
        sites = list(zip(site_edges, site_shares * lengths[site_edges], strict=True))

        def curve(d, h=bandwidth):
            return CURVES[name](d / h) / h

        expected = 1000 * sum(
            weight * plain_density(links, lengths, (e, share * lengths[e]), sites, curve, reach, junctions)
            for e, share, weight in zip(edges, shares, weights, strict=True)
        )
        found = StreetEstimator(network, kernel, bandwidth, junctions).at(
            Positions(site_edges, site_shares * network.lengths_m[site_edges]),
            Positions(edges, shares * network.lengths_m[edges]),
            weights,
        )
        assert np.abs(found - expected).max() < 1e-10 * expected.max()


@pytest.mark.parametrize("junctions", JUNCTIONS)
def test_batches_and_threads_change_nothing(junctions):
    network = blocks(12)
    pieces, points = Pieces(network, 10), anywhere(network, 5000)
    weights = np.random.default_rng(1).uniform(1, 5, 5000)
    estimator = StreetEstimator(network, QUARTIC, 250, junctions)
    out = np.zeros(len(pieces))
    for batch in (slice(0), slice(7), slice(7, None)):
        estimator.add(out, pieces.sites, points[batch], weights[batch], 3)
    np.testing.assert_allclose(out, along(estimator, pieces, points, weights), rtol=1e-12)


def test_a_short_street_on_its_own_keeps_the_whole_weight():
    network = build_network([shapely.LineString([(0, 0), (4, 0)])])
    estimator = StreetEstimator(network, KERNELS["uniform"], 5000)
    assert along(estimator, Pieces(network, 10), anywhere(network, 1), np.array([2])) == pytest.approx([500])


def test_a_walk_may_go_round_a_small_ring_many_times():
    network = build_network([shapely.LinearRing([(0, 0), (1, 0), (1, 1), (0, 1)])])
    estimator = StreetEstimator(network, QUARTIC, 4000, "split")
    assert along(estimator, Pieces(network, 1), anywhere(network, 1), np.ones(1)) == pytest.approx([250] * 4)


@pytest.mark.parametrize("junctions", ["split", "continuous"])
def test_hours_of_work_are_refused(junctions):
    network = blocks(30)
    with pytest.raises(UsageError, match="--junctions normalized"):
        along(
            StreetEstimator(network, QUARTIC, 3000, junctions),
            Pieces(network, 10),
            anywhere(network, 9),
            np.ones(9),
        )


def test_one_knot_of_tiny_streets_among_many_points_is_noticed():
    knot = [shapely.LineString([(0, 0), (0.5, bend), (1, 0)]) for bend in (-0.5, 0, 0.5)]
    network = build_network([shapely.LineString([(-90_000, 0), (0, 0)]), *knot])
    estimator = StreetEstimator(network, QUARTIC, 100, "split")
    assert estimator.steps(Pieces(network, 10).sites, anywhere(network, 4)) > density.MAX_STEPS
    points = Positions(np.zeros(100_000, np.int64), np.linspace(0, 89_950, 100_000))
    assert estimator.steps(Pieces(network, 10).sites, points) > density.MAX_STEPS


@pytest.mark.parametrize(("junctions", "ways"), [("split", 3), ("continuous", 4)])
def test_the_work_is_estimated_well(monkeypatch, junctions, ways):
    monkeypatch.setattr(walks, "SITE_STEPS", 0.0)
    network = blocks(31)
    points = network.snap(np.full(50, 1550.0), np.full(50, 1500.0), 1).places
    steps = StreetEstimator(network, QUARTIC, 1000, junctions).steps(Pieces(network, 10).sites, points)
    assert steps == pytest.approx(50 * 2 * sum(ways**k for k in range(1, 11)), rel=0.1)


def test_walks_stop_if_the_estimate_was_far_too_low(monkeypatch):
    monkeypatch.setattr(density, "estimated_steps", lambda *_: 1.0)
    monkeypatch.setattr(density, "MAX_STEPS", 1e5)
    network = blocks(30)
    with pytest.raises(UsageError, match="--junctions normalized"):
        along(
            StreetEstimator(network, QUARTIC, 9000, "split"),
            Pieces(network, 10),
            anywhere(network, 9),
            np.ones(9),
        )


def test_an_unknown_rule_lists_the_rules():
    with pytest.raises(UsageError, match="normalized, shortest, split, continuous"):
        StreetEstimator(blocks(2), QUARTIC, 100, "heat")


def bandwidth_of(x, y, weights, kernel=QUARTIC, piece_m=10):
    batches = [Batch((x, y), weights)[run] for run in (slice(3), slice(3, None))]
    return default_bandwidth_m(lambda each: sum(map(each, batches)), weights.sum(), kernel, piece_m)


def test_the_default_bandwidth_follows_its_formula_in_any_unit_of_weight():
    x, y = np.random.default_rng(0).normal(0, 1000, (2, 501))
    far = np.hypot(x - x.mean(), y - y.mean())
    radius = 0.9 * min(np.sqrt(np.mean(far**2)), np.median(far) / math.sqrt(math.log(2))) * 501**-0.2
    assert bandwidth_of(x, y, np.ones(501)) == pytest.approx(radius)
    assert bandwidth_of(x, y, np.full(501, 1e4)) == pytest.approx(radius)
    assert bandwidth_of(x, y, np.ones(501), KERNELS["gaussian"]) == pytest.approx(radius / math.sqrt(7))


def test_the_default_bandwidth_has_limits_and_spans_several_pieces():
    same = np.ones(5)
    assert bandwidth_of(np.arange(5) * 1e5, same, same) == pytest.approx(500)
    assert bandwidth_of(same, same, same, piece_m=1) == pytest.approx(30)
    assert bandwidth_of(same, same, same, piece_m=50) == pytest.approx(150)
