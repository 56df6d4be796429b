from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from shapely import LineString, MultiPolygon, Point, box

from kdeheat.maps.figure.map import write_figure
from kdeheat.maps.figure.options import FigureOptions
from kdeheat.maps.scene import Marks
from tests.maps.figure.drawing import SCALE, WHITE, Drawn, scene_of, texts_in
from tests.surfaces import TEAL, raster_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def blank(cells=None, **options):
    """From 0° to 0.1° east and north."""
    cells = np.zeros((10, 10)) if cells is None else cells
    side = 0.1 / cells.shape[-1]
    return raster_of(cells, crs="EPSG:4326", corner=(0, 0.1), res=(side, side), **options)


@pytest.mark.parametrize("kind", ["hotspots", "contours", "high", "low", "overlay"])
def test_a_polygon_is_outlined_where_it_lies_and_hides_nothing(kind):
    ring = box(0.02, 0.02, 0.07, 0.06).difference(box(0.04, 0.03, 0.05, 0.04))
    drawn = Drawn(scene_of(blank(np.full((10, 10), 5.0)), Marks(kind, "A", [ring])))
    assert all(drawn.at(*edge, reach=6).min() < 160 for edge in [(0.02, 0.04), (0.05, 0.06), (0.045, 0.03)])
    assert all((drawn.at(*place, reach=6) == TEAL[0]).all() for place in [(0.03, 0.05), (0.08, 0.04)])


def test_each_kind_is_in_the_legend_and_low_is_dashed_unlike_high(tmp_path):
    kinds = ["high", "low", "contours", "hotspots", "overlay"]
    lines = [LineString([(0.01, y), (0.09, y)]) for y in (0.01, 0.03, 0.05, 0.07, 0.09)]
    marks = [Marks(kind, f"<{kind}> $1", [line]) for kind, line in zip(kinds, lines, strict=True)]
    scene = scene_of(blank(), *marks, Marks("points", "Shops", [Point(0.05, 0.04)]), Marks("high", "No", []))
    assert write_figure(scene, FigureOptions(), tmp_path / "f.svg") == []
    assert {"Shops", *(each.name for each in marks)} <= set(texts := texts_in(tmp_path / "f.svg"))
    assert "No" not in texts
    drawn = Drawn(scene)
    high, low = ([drawn.at(x, y, 1).min() < 128 for x in np.linspace(0.02, 0.08, 131)] for y in (0.01, 0.03))
    assert all(high)
    assert 0.4 < np.mean(low) < 0.95
    assert drawn.at(0.05, 0.04).max() < 128


def test_ranks_stand_at_their_hotspots_and_never_on_each_other():
    twins = MultiPolygon([box(0.01, 0.07, 0.03, 0.09), box(0.07, 0.07, 0.08, 0.08)])
    heap = [Point(0.05 + i * 1e-4, 0.03).buffer(1e-4) for i in range(20)]
    drawn = Drawn(scene_of(blank(), Marks("hotspots", "H", [twins, *heap], [str(n + 1) for n in range(21)])))
    inches = drawn.view.width / 0.1
    assert drawn.labels["1"].get_position() == pytest.approx((0.075 * inches, 0.075 * inches), abs=0.02)
    assert drawn.labels["2"].get_position() == pytest.approx((0.05 * inches, 0.03 * inches), abs=0.15)
    assert not any(one.overlaps(other) for one, other in combinations(drawn.boxes.values(), 2))
    assert drawn.warnings == [f"The figure has no room to number {21 - len(drawn.labels)} of the hotspots."]


def test_streets_take_the_classes_of_their_band_and_are_named_beside():
    heights = [0.01, 0.03, 0.05, 0.07, 0.09]
    pieces = [LineString([(0.01, y), (0.09, y)]) for y in heights]
    values = np.array([[0, 5, 15, 25, 35], [35, 0, 0, 0, 0]], float)
    streets = Marks("streets", "Streets", pieces, ["", "", "Low Road", "", "High Street"], values)
    scene = replace(scene_of(blank(np.zeros((2, 10, 10)), names="ab"), streets), picture=None)
    first, second = Drawn(scene), Drawn(scene, band=1)
    assert [tuple(first.at(0.05, y)[0]) for y in heights[1:]] == TEAL
    assert 150 < first.at(0.05, 0.01, 2).min() < 240
    assert tuple(second.at(0.05, 0.01)[0]) == TEAL[3]
    assert set(first.labels) == {"Low Road", "High Street"}


def test_an_overlay_names_what_shows_of_a_district_and_a_few_points_but_not_a_crowd():
    district = Marks("overlay", "D", [box(-5, -5, 0.04, 5), Point(0.07, 0.05)], ["Westside", "Depot"])
    crowd = shapely.points(np.random.default_rng(1).random((500, 2)) / 10)
    drawn = Drawn(scene_of(blank(), district, Marks("overlay", "C", crowd, ["Kiosk"] * 500)))
    assert set(drawn.labels) == {"Westside", "Depot"}
    assert drawn.labels["Westside"].get_position()[0] == pytest.approx(drawn.view.width * 0.2, abs=0.05)


def test_a_place_under_another_name_is_not_labelled():
    sites = Marks("overlay", "S", [Point(0.05, 0.05), Point(0.056, 0.05)], ["A long first name", "Second"])
    assert set(Drawn(scene_of(blank(), sites)).labels) == {"A long first name"}


def test_masked_cells_are_hatched_unlike_empty_and_low_ones(tmp_path):
    cells = np.tile(np.repeat([np.nan, 0, 5], 4), (12, 1))
    scene = scene_of(blank(cells, edge="none"), no_data="Too few points")
    masked, empty, low = (Drawn(scene).at(x, 0.05, 15) for x in (0.015, 0.05, 0.085))
    assert 0.05 < (masked < 240).all(axis=1).mean() < 0.5
    assert (empty == WHITE).all()
    assert (low == TEAL[0]).all()
    write_figure(scene, FigureOptions(), tmp_path / "f.svg")
    assert "Too few points" in texts_in(tmp_path / "f.svg")
    assert "Boundary" not in texts_in(tmp_path / "f.svg")  # the mask's edge is not the study area's


def test_a_signed_map_keeps_its_hollows_when_it_is_reduced():
    cells = np.full((1600, 1600), 15.0, np.float32)
    cells[:800:2, ::2], cells[800::2, ::2] = -35, 35
    drawn = Drawn(scene_of(blank(cells), scale=replace(SCALE, lowest=-35)))
    assert [tuple(drawn.at(0.05, y)[0]) for y in (0.075, 0.025)] == [TEAL[0], TEAL[3]]


@pytest.mark.parametrize(
    ("crs", "corner", "res"),
    [("EPSG:4326", (170, 10), 2), ("EPSG:3832", (2.2e6, 1.1e6), 2.2e5), ("EPSG:8859", (2e6, 1.2e6), 2e5)],
)
def test_an_outline_across_180_degrees_has_no_seam(crs, corner, res):
    halves = MultiPolygon([box(175, -5, 180, 5), box(-180, -5, -175, 5)])
    raster = raster_of(np.zeros((10, 10)), crs=crs, corner=corner, res=(res, res))
    drawn = Drawn(scene_of(raster, Marks("high", "H", [halves])), basemap="none")
    east = 185 if crs == "EPSG:4326" else -175
    assert all(drawn.at(*edge, reach=3).min() < 100 for edge in [(175, 1), (east, 1), (180, 5)])
    assert drawn.at(180, 1, reach=5).min() > 150


@pytest.mark.parametrize(("crs", "half"), [("EPSG:4326", 180), ("+proj=robin +datum=WGS84", 1.7e7)])
def test_a_line_that_leaves_one_side_of_the_world_does_not_cross_to_the_other(crs, half):
    raster = raster_of(np.zeros((5, 10)), crs=crs, corner=(-half, half / 2), res=(half / 5, half / 5))
    route = Marks("high", "H", [LineString([(150, 20), (-150, 20)])])
    drawn = Drawn(scene_of(raster, route), basemap="none")
    assert all(drawn.at(lon, 20, 3).min() < 100 for lon in (160, -160))
    assert drawn.at(10, 20, 5).min() > 150


def test_zones_are_filled_by_their_class_except_in_holes_and_where_empty():
    ring = box(0, 0, 0.05, 0.05).difference(box(0.02, 0.02, 0.03, 0.03))
    shapes = [
        ring,
        MultiPolygon([box(0.05, 0, 0.07, 0.05), box(0.08, 0, 0.1, 0.05)]),
        box(0, 0.05, 0.05, 0.1),
    ]
    zones = Marks(
        "zones", "Zones", [*shapes, box(0.05, 0.05, 0.1, 0.1)], values=np.array([[35, 15, 0, np.nan]])
    )
    drawn = Drawn(replace(scene_of(blank(), zones), picture=None), basemap="none")
    places = [(0.01, 0.01), (0.025, 0.025), (0.06, 0.02), (0.09, 0.02), (0.02, 0.07)]
    assert [tuple(drawn.at(*place)[0]) for place in places] == [TEAL[3], WHITE, TEAL[1], TEAL[1], WHITE]
    assert 0.05 < (drawn.at(0.07, 0.07, 15) < 240).all(axis=1).mean() < 0.5  # hatched


def test_a_zone_across_180_degrees_stays_in_one_piece():
    world = raster_of(np.zeros((18, 36)), crs="EPSG:4326", corner=(-179, 90), res=(10, 10))
    zones = Marks(
        "zones", "Zones", [box(-180, -20, -150, 20), box(160, 40, 190, 60)], values=np.array([[35, 15]])
    )
    drawn = Drawn(replace(scene_of(world, zones), picture=None), basemap="none")
    colours = [tuple(drawn.around(*place)[0]) for place in [(-165, 5), (5, 5), (170, 50), (5, 50)]]
    assert colours == [TEAL[3], WHITE, TEAL[1], WHITE]


def test_a_barrier_is_a_line_and_a_lake_is_filled():
    barriers = Marks(
        "barriers", "barrier", [LineString([(0.01, 0.08), (0.09, 0.08)]), box(0.02, 0.02, 0.06, 0.05)]
    )
    drawn = Drawn(scene_of(blank(), barriers), basemap="none")
    assert drawn.at(0.05, 0.08, reach=4).min() < 100
    assert [tuple(drawn.at(*place)[0]) == WHITE for place in [(0.04, 0.035), (0.08, 0.035)]] == [False, True]
