import numpy as np
import pytest

import kdeheat
from tests.plain import centres, error, lonlat, plain_sum, projected


def cluster(lon, lat, degrees=0.02):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(-degrees, degrees, (2, 40))
    return (lon + x + 180) % 360 - 180, lat + y


@pytest.mark.parametrize(
    ("lon", "lat", "source", "expected"),
    [
        (24.9, 60.2, 4326, 32635),
        (151.2, -33.9, 4326, 32756),
        (179.995, -16.8, 4326, 32760),
        (24.9, 60.2, 3067, 3067),
        (-74, 40.7, 2263, 2263),
        (24.9, 60.2, 3857, 32635),
        (179.995, 0.1, 3857, 32660),
        (2.3, 48.9, 4807, 32631),
    ],
)
def test_the_chosen_map_gives_the_density_on_the_ground(lon, lat, source, expected):
    lon, lat = cluster(lon, lat)
    raster = kdeheat.density(kdeheat.Points(*projected(lon, lat, source), crs=source), bandwidth=800, res=100)
    assert (raster.crs.to_epsg(), raster.recipe.method) == (expected, "planar")
    assert raster.transform.a * raster.crs.axis_info[0].unit_conversion_factor == pytest.approx(100)
    truth = plain_sum(*lonlat(*centres(raster), raster.crs), lon, lat, 1, 800, on_globe=True)
    assert error(raster.values, truth) < 4e-3


@pytest.mark.parametrize(("lon", "lat", "degrees"), [(10, 50, 12), (180, 55, 10), (30, 88, 1)])
def test_what_no_zone_suits_goes_on_an_equal_area_map_about_its_centre(lon, lat, degrees):
    raster = kdeheat.density(kdeheat.Points(*cluster(lon, lat, degrees)), size=20)
    assert raster.crs.coordinate_operation.method_name == "Lambert Azimuthal Equal Area"
    assert np.hypot(*projected(lon, lat, raster.crs)) < degrees * 30_000


def test_one_stray_among_many_points_counts_for_the_scale_error():
    rng = np.random.default_rng(0)
    lon, lat = rng.normal(27, 0.1, 5000), rng.normal(60, 0.1, 5000)
    lon[1234] = 38
    assert kdeheat.density(kdeheat.Points(lon, lat), size=20).crs.utm_zone is None


def test_planar_on_a_stretched_map_is_done_as_asked_with_a_warning():
    lon, lat = cluster(25, 60)
    raster = kdeheat.density(kdeheat.Points(lon, lat), bandwidth=900, dst_crs=3857, method="planar", res=100)
    assert error(raster.values, plain_sum(*centres(raster), *projected(lon, lat, 3857), 1, 900)) < 1e-9
    assert "--method geodesic" in raster.warnings[0]


def test_planar_cannot_measure_in_degrees():
    with pytest.raises(kdeheat.UsageError, match="degrees"):
        kdeheat.density(kdeheat.Points(*cluster(25, 60)), dst_crs=4326, method="planar")
