import numpy as np
import pytest
import shapely
from shapely.ops import substring

from kdeheat.errors import UsageError
from kdeheat.estimate.network.graph import build_network
from kdeheat.estimate.network.pieces import Pieces
from tests.estimate.network.pieces import lines_of


def test_pieces_are_equal_parts_of_their_street():
    bends = np.random.default_rng(0).normal(0, 8, (6, 12, 2)).cumsum(axis=1)
    lines = shapely.linestrings(bends + np.arange(6)[:, None, None] * 1000 + (5e5, 6e6))
    pieces = Pieces(build_network(lines), 10)
    counts = np.ceil(shapely.length(lines) / 10).astype(int)
    expected = [
        substring(line, k / count, (k + 1) / count, normalized=True)
        for line, count in zip(lines, counts, strict=True)
        for k in range(count)
    ]
    assert shapely.equals_exact(
        np.concatenate([lines_of(run) for run in pieces.runs(7)]), expected, 1e-6
    ).all()
    assert np.array_equal(pieces[:].streets, np.arange(6).repeat(counts))
    assert pieces[:].lengths_m == pytest.approx(shapely.length(expected))
    middles = shapely.get_coordinates(shapely.line_interpolate_point(expected, 0.5, normalized=True))
    assert np.abs(pieces[:].middles() - middles).max() < 1e-6


def test_pieces_end_at_junctions_and_repeat_no_vertex():
    lines = [shapely.LineString([(0, 0), (10, 0), (20, 0), (25, 0)]), shapely.LineString([(20, 0), (20, 12)])]
    assert shapely.to_wkt(lines_of(Pieces(build_network(lines), 10)[:])).tolist() == [
        "LINESTRING (0 0, 10 0)",
        "LINESTRING (10 0, 20 0)",
        "LINESTRING (20 0, 25 0)",
        "LINESTRING (20 0, 20 6)",
        "LINESTRING (20 6, 20 12)",
    ]


def test_too_many_pieces_are_refused():
    with pytest.raises(UsageError, match="longer --piece"):
        Pieces(build_network([shapely.LineString([(0, 0), (1e6, 0)])]), 1e-9)
