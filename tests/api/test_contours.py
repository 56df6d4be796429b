import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import kdeheat
from kdeheat.analysis import band as surface
from kdeheat.geo.areas import ground_areas_m2
from tests.analysis.surfaces import PLACES, assert_conforms, gaussian, geodesic_km2, grid, lonlat, raster
from tests.surfaces import hills, raster_of, scale_of

UTM = grid(32635, 499_500, 6_650_000, 50, 20, 16)


def gaussian_km2(sd_km, percent):
    return -2 * math.pi * sd_km**2 * math.log(1 - percent / 100)


@pytest.mark.parametrize("place", PLACES)
def test_volumes_of_a_gaussian_have_the_closed_form_area(place):
    on, lon, lat, sd_km = PLACES[place]
    result = kdeheat.contours(raster(on, gaussian(on, lon, lat, sd_km, 40)), volume=(50, 90))
    assert [feature["volume"] for feature in result.properties] == [90, 50]
    for feature, polygon in zip(result.properties, result.polygons, strict=True):
        assert_conforms(polygon)
        assert polygon.intersects(shapely.Point(lon, lat))
        assert feature["area_km2"] == pytest.approx(gaussian_km2(sd_km, feature["volume"]), rel=0.01)
        assert feature["area_km2"] == pytest.approx(geodesic_km2(polygon), rel=1e-4)
        assert feature["weight"] == pytest.approx(0.4 * feature["volume"], rel=0.005)
    assert not result.warnings


@pytest.mark.parametrize("offset", [0, 110, 125])
def test_volumes_hold_on_a_grid_of_four_cells_to_the_sd(offset):
    on = grid(32635, 494_000 + offset, 6_657_410 + offset, 250, 48, 48)
    for feature in kdeheat.contours(raster(on, gaussian(on, 27, 60, 1)), volume="50,75,90,95").properties:
        assert feature["area_km2"] == pytest.approx(gaussian_km2(1, feature["volume"]), rel=0.01)


@pytest.mark.parametrize("kind", ["density", "count", "relative", None])
def test_volume_weighs_cells_by_their_true_area(kind):
    on = grid(4326, 0, 80, 0.2, 150, 450)
    values = gaussian(on, 15, 70, 100) + gaussian(on, 15, 0, 100)
    values *= ground_areas_m2(on) / 1e6 if kind == "count" else 1
    (polygon,) = kdeheat.contours(raster(on, values, kind), volume=50).polygons
    assert [geodesic_km2(part) for part in polygon.geoms] == pytest.approx(
        [gaussian_km2(100, 50)] * 2, rel=0.02
    )


def test_a_flat_level_is_taken_whole_and_reported():
    result = kdeheat.contours(raster(UTM, np.pad(np.ones((10, 14)), 3)), volume=50)
    assert result.properties[0]["area_km2"] == pytest.approx(140 * 0.0025, rel=0.01)
    assert "holds 100%" in result.warnings[0]


def test_classes_of_a_gaussian_are_its_rings():
    on, lon, lat, sd_km = PLACES["utm"]
    values = gaussian(on, lon, lat, sd_km)
    features = kdeheat.contours(raster(on, values)).properties
    assert [f["color"] for f in features] == ["#e4f9f5", "#30e3ca", "#11999e", "#40514e"]
    assert [f["min"] / values.max() for f in features] == pytest.approx([0, 0.4, 0.7, 0.9])
    assert features[-1]["max"] == values.max()
    discs = [
        math.pi * 36,
        *(-2 * math.pi * math.log(v * values.max() * 2 * math.pi) for v in (0.4, 0.7, 0.9)),
        0,
    ]
    assert [f["area_km2"] for f in features] == pytest.approx(-np.diff(discs), rel=0.005)


@settings(max_examples=30)
@given(
    st.integers(0, 10**6),
    st.sampled_from([{}, {"classify": "quantile"}, {"breaks": [-1, 2, 3]}]),
    st.booleans(),
)
def test_every_cell_lies_in_the_polygon_of_its_colour(seed, options, whole):
    rng = np.random.default_rng(seed)
    values = rng.integers(-1, 6, (16, 20)) * (1.0 if whole else rng.random((16, 20)))
    values[rng.random(values.shape) < 0.1] = np.nan
    noisy = raster(UTM, values, None)
    result = kdeheat.contours(noisy, **options)
    classes, centres = scale_of(noisy, **options).classes(values), shapely.points(*lonlat(UTM))
    # Round a cell that is on a break, or all but, its class may be thinner than the centimetre of rounding.
    clear = ~np.isclose(values[..., None], scale_of(noisy, **options).breaks, atol=0.005).any(axis=-1)
    for feature, polygon in zip(result.properties, result.polygons, strict=True):
        assert_conforms(polygon)
        assert shapely.dwithin(polygon, centres[clear & (classes == feature["class"])], 2e-7).all()
        assert not shapely.contains(polygon, centres[classes == 0]).any()
    total = sum(polygon.area for polygon in result.polygons)
    assert shapely.union_all(result.polygons).area == pytest.approx(total, rel=1e-4)


def test_a_plateau_on_a_break_is_in_the_class_above_and_reaches_the_edge():
    (feature,) = kdeheat.contours(raster(UTM, np.full((16, 20), 2.0)), breaks=[2]).properties
    assert feature["class"] == 2
    assert feature["area_km2"] == pytest.approx(320 * 0.0025 / 0.9996**2, rel=1e-4)


def test_a_cliff_is_not_ringed_with_lower_classes():
    assert [f["class"] for f in kdeheat.contours(raster(UTM, np.pad(np.ones((10, 14)), 3))).properties] == [4]


def test_an_infinite_cell_is_left_out():
    values = np.ones((16, 20))
    values[5, 5] = np.inf
    (polygon,) = kdeheat.contours(raster(UTM, values)).polygons
    assert len(polygon.geoms[0].interiors) == 1


def test_the_top_class_takes_in_values_above_max():
    features = kdeheat.contours(raster(UTM, np.arange(320.0).reshape(16, 20)), max=100).properties
    assert (features[-1]["min"], features[-1]["max"]) == (90, 319)


@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize("options", [{}, {"volume": 50}, {"classify": "quantile"}, {"classify": "log"}])
def test_an_empty_surface_gives_no_features_and_a_warning(value, options):
    result = kdeheat.contours(raster(UTM, np.full((16, 20), value, float)), **options)
    assert len(result) == 0
    assert "empty" in result.warnings[0]


def test_a_raster_too_large_is_refused_before_it_is_read():
    huge = kdeheat.Raster(grid(4326, 0, 0, 1e-4, surface.MAX_CELLS, 2), source=None)
    with pytest.raises(kdeheat.InputError, match="at most 100,000,000"):
        kdeheat.contours(huge)


@pytest.mark.parametrize("volume", [None, 10])
def test_contours_on_a_handful_of_cells_are_warned_of(volume):
    assert "smaller --res" in kdeheat.contours(raster_of(hills(12, 16)), volume=volume).warnings[0]
    assert not kdeheat.contours(raster_of(hills()), volume=volume).warnings
