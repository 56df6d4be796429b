"""Which ways are streets, where they join, and what happens at their edge."""

import json

import geopandas
import numpy as np
import pytest
import shapely

from kdeheat import InputError, Points, UsageError, network

CRS = "EPSG:32631"
ROAD = [(0, 0), (1000, 0)]


def streets(*lines, **columns):
    shapes = [shapely.LineString(np.add(line, (500_000, 5_000_000))) for line in lines]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=CRS)


def points(x, y=0, **keywords):
    x, y = np.broadcast_arrays(np.atleast_1d(x), y)
    return Points(x + 500_000, y + 5_000_000, crs=CRS, **keywords)


def box(west, east):
    return geopandas.GeoSeries([shapely.box(500_000 + west, 4_999_000, 500_000 + east, 5_001_000)], crs=CRS)


def test_points_beyond_a_cut_end_are_pointed_out_and_do_not_rank_first():
    along = points(np.r_[np.arange(-995, 2000, 10), [500] * 5])
    found = network(along, streets(ROAD), bandwidth=100)
    assert "18 points beyond the edge of the streets" in found.warnings[-1]
    first = found.summary()["stretches"][0]
    assert first["peak"] == pytest.approx(100 + 5 * 1000 * 15 / 1600, rel=0.01)
    assert first["peak"] < found.values.max()


def test_a_dead_end_among_streets_is_no_edge():
    town = streets(ROAD, [(500, 0), (500, 200)], [(1000, 0), (1000, 450), (0, 450)])
    assert not network(points([500] * 5, 240), town, bandwidth=100).warnings


def test_a_boundary_cuts_the_points_and_the_streets():
    along = points(np.arange(-995, 2000, 10))
    found = network(along, streets([(-900, 0), (1900, 0)], [(1500, 0), (1500, 99)]), boundary=box(0, 1000))
    inside = network(points(np.arange(5, 1000, 10)), streets(ROAD))
    assert found.values == pytest.approx(inside.values)
    assert (found.summary()["skipped"], found.warnings) == ({"outside the boundary": 200}, [])
    with pytest.raises(InputError, match="No street"):
        network(along, streets(ROAD), boundary=box(1100, 1500))


def test_a_bbox_only_crops(tmp_path):
    some = points([300, 480, 700])
    whole = network(some, streets(ROAD), bandwidth=200)
    found = network(some, streets(ROAD), bandwidth=200, bbox=box(500, 800).to_crs(4326).total_bounds)
    assert found.values == pytest.approx(whole.values[50:80])
    assert found.to_pandas().density.tolist() == found.values.tolist()
    assert len(found) == len(found.lengths_m) == found.summary()["pieces"] == 30
    assert found.summary()["weight_on_streets"] == pytest.approx(whole.values[50:80].sum() / 100)
    found.write(tmp_path / "a.geojson", html=tmp_path / "a.html")
    assert len(geopandas.read_file(tmp_path / "a.geojson")) == 30
    with pytest.raises(InputError, match="--bbox"):
        network(some, streets(ROAD), bbox=(0, 0, 1, 1))


@pytest.mark.parametrize("kind", ["proposed", "razed", "abandoned", "construction", "platform"])
def test_ways_that_nobody_is_on_are_no_streets(kind):
    both = streets(ROAD, [(0, 30), (1000, 30)], highway=["primary", kind], name=["Real", "Unreal"])
    summary = network(points(500, 25), both).summary()
    assert [each["street"] for each in summary["stretches"]] == ["Real"]
    assert f"1 with highway={kind}" in " ".join(summary["notes"])
    asked = network(points(500, 25), both, streets_where=f"highway={kind}")
    assert asked.summary()["stretches"][0]["street"] == "Unreal"


def test_the_weight_in_tunnels_is_given_with_a_remedy():
    lines = [[(0, y), (1000, y)] for y in (0, 50, 100)]
    both = streets(*lines, tunnel=[None, "yes", "building_passage"])
    some = points([500] * 3, [5, 45, 95], weights=[6, 3, 1])
    found = network(some, both)
    assert found.summary()["weight_in_tunnels"] == 3
    assert "30% of the weight" in found.warnings[0]
    assert '"tunnel!=yes"' in found.warnings[0]
    assert not network(some, both, streets_where="tunnel!=yes").warnings


@pytest.mark.parametrize("tags", [{"layer": [0, 1]}, {"bridge": ["no", "yes"]}, {"tunnel": ["T", "F"]}])
@pytest.mark.parametrize(
    ("first", "second", "parts"),
    [
        (ROAD, [(500, -99), (500, 99)], 2),
        ([(0, 0), (500, 0), (1000, 0)], [(500, -99), (500, 0), (500, 99)], 2),
        (ROAD, [(500, 0.05), (500, 99)], 2),
        ([(0, 0), (500, 0), (1000, 0)], [(500, 0), (500, 99)], 1),
        (ROAD, [(1000.05, 0), (1100, 0)], 1),
    ],
)
def test_layers_meet_only_where_one_ends_at_a_vertex(first, second, parts, tags):
    def count(**columns):
        return network(points(100), streets(first, second, **columns), join_crossings=True).summary()["parts"]

    assert (count(), count(**tags)) == (1, parts)


def test_names_that_clash_are_pointed_out_and_kept_in_the_file(tmp_path):
    graded = points([100, 200, 300, 400], categories=["A+", "A++", "A++", "B"])
    found = network(graded, streets(ROAD), out=tmp_path / "a.geojson")
    columns = {"density_A": "A+", "density_A_2": "A++", "density_B": "B"}
    bands = found.summary()["bands"]
    assert {band["column"]: band["name"] for band in bands} == columns
    assert "0 points per km of street (A+)" in (tmp_path / "a.qml").read_text("utf8")
    assert [band["points"] for band in bands] == [1, 2, 1]
    assert '"A+" is density_A, "A++" is density_A_2.' in found.warnings[0]
    assert (
        json.loads(json.loads((tmp_path / "a.geojson").read_text())["metadata"]["KDEHEAT_BANDS"]) == columns
    )


def test_a_dry_run_plans_and_writes_nothing(tmp_path):
    found = network(points([100, 300]), streets(ROAD), out=tmp_path / "a.gpkg", dry_run=True)
    summary = found.summary()
    assert (summary["dry_run"], summary["max"], summary["pieces"]) == (True, None, 100)
    assert summary["planned_outputs"] == [str(tmp_path / "a.gpkg"), str(tmp_path / "a.qml")]
    assert not list(tmp_path.iterdir())
    assert found.values.tolist() == network(points([100, 300]), streets(ROAD)).values.tolist()


def test_the_bandwidth_can_be_esri_s_or_a_multiple_of_the_default():
    def bandwidth_m(rule):
        return network(points([100, 300, 500, 700]), streets(ROAD), bandwidth=rule).summary()["bandwidth_m"]

    spread_m = min(np.std([100, 300, 500, 700]), 200 / np.sqrt(np.log(2)))
    assert bandwidth_m("arcgis") == pytest.approx(0.9 * spread_m * 4**-0.2, rel=1e-3)
    assert bandwidth_m("0.5x") == pytest.approx(bandwidth_m(None) / 2)
    with pytest.raises(UsageError, match="not supported"):
        bandwidth_m("scott")


def test_millions_of_tiny_pieces_are_refused():
    with pytest.raises(UsageError, match="is in metres, and would make 1,500,000 pieces"):
        network(points(100), streets([(0, 0), (30_000, 0)]), piece=0.02)


def test_the_largest_categories_are_those_on_the_streets():
    scattered = points(500, [0, 0, 0, 5000, 5000, 5000, 5000], categories=list("aabbbbc"))
    bands = network(scattered, streets(ROAD), top=2, bandwidth=100).summary()["bands"]
    assert [(band["name"], band["points"]) for band in bands] == [("a", 2), ("b", 1), ("(other)", 0)]
