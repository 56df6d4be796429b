import numpy as np
import pytest
import shapely

import kdeheat
from kdeheat.maps.classes import Colouring
from kdeheat.maps.streets import scene

STREETS = shapely.linestrings(
    np.array([[(0, 0), (1000, 0)], [(1000, 0), (1000, 73)], [(9000, 0), (9500, 0)]]) + 5e5
)


@pytest.fixture
def values():
    points = kdeheat.Points([500_333, 500_990], [5e5, 500_050], crs="EPSG:32635")
    return kdeheat.network(points, STREETS, bandwidth=60)._values


def scene_of(values):
    frame = scene.frame_of(values)
    return scene.street_scene(values, frame, scene.street_classes(values, frame, Colouring(), ()))


def test_the_frame_leaves_out_far_streets_with_no_density(values):
    west, _, east, _ = scene_of(values)[0].surface.grid.bounds
    assert (west, east) == pytest.approx((499_970, 501_030), abs=2)


def test_very_many_pieces_are_joined_and_keep_their_peaks(values, monkeypatch):
    (whole,) = scene_of(values)[0].marks
    monkeypatch.setattr(scene, "MOST_DRAWN", 40)
    reduced, notes = scene_of(values)
    (marks,) = reduced.marks
    assert (len(whole.geometries), len(marks.geometries), "each 40 m" in notes[0]) == (158, 25 + 2 + 13, True)
    middles = shapely.line_interpolate_point(whole.geometries, 0.5, normalized=True)
    highest = np.zeros(40)
    np.maximum.at(highest, shapely.STRtree(marks.geometries).nearest(middles), whole.values[0])
    assert marks.values[0].tolist() == highest.tolist()
