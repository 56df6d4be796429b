import numpy as np
import pytest

import kdeheat
from kdeheat.grid import Grid
from tests.plain import GEOD, SHAPES, centres, error, lonlat, plain_sum


def around(lon, lat, spread_m, n=12):
    rng = np.random.default_rng(0)
    x, y, _ = GEOD.fwd(np.full(n, lon), np.full(n, lat), rng.uniform(0, 360, n), rng.uniform(0, spread_m, n))
    return kdeheat.Points(x, y, rng.uniform(1, 5, n))


def over_the_ground(raster, points, radius, kernel="quartic"):
    lon, lat = lonlat(*centres(raster), raster.crs)
    return plain_sum(lon, lat, points.x, points.y, points.weights, radius, kernel, on_globe=True)


@pytest.mark.parametrize("radius", [100, 20_000, 500_000])
@pytest.mark.parametrize(
    ("lon", "lat", "crs"),
    [
        (25, 60, 4326),
        (180, -17, 4326),
        (25, 60, 3857),
        (-179.9999, 50, 3857),
        (0, 90, 3413),
        (-74, 41, 2263),
        (20, 45, "ESRI:54009"),
        (2, 47, 4807),
    ],
)
def test_cells_match_the_sum_over_true_distances(lon, lat, crs, radius):
    points = around(lon, lat, 2 * radius)
    raster = kdeheat.density(points, bandwidth=radius, method="geodesic", dst_crs=crs, size=70)
    assert error(raster.values, over_the_ground(raster, points, radius)) < 1e-6


@pytest.mark.parametrize("radius", [100, 20_000, 500_000])
@pytest.mark.parametrize("pole", [90, -90])
def test_kernels_pass_over_a_pole(pole, radius):
    points, res_y = around(40, pole, 2 * radius), radius / 1e6
    cap = Grid(-180, 90 if pole > 0 else 30 * res_y - 90, 5, res_y, 72, 30, points.crs)
    raster = kdeheat.density(points, bandwidth=radius, like=kdeheat.Raster(cap, np.zeros((1, 30, 72))))
    assert error(raster.values, over_the_ground(raster, points, radius)) < 1e-6


@pytest.mark.parametrize("lat", [89, -89])
def test_a_grid_never_runs_past_a_pole(lat):
    grid = kdeheat.density(around(0, lat, 1e5), bandwidth="900km", res="0.7deg").grid
    assert (grid.west, max(abs(grid.bounds[1]), grid.north)) == pytest.approx((-180, 90))


@pytest.mark.parametrize("kernel", SHAPES)
def test_every_kernel_works_on_the_globe(kernel):
    points = around(-170, 65, 900_000)
    raster = kdeheat.density(points, bandwidth="300km", kernel=kernel, method="geodesic", size=80)
    assert error(raster.values, over_the_ground(raster, points, 300_000, kernel)) < 1e-6


@pytest.mark.parametrize("radius", [3e6, 1e7])
def test_the_arc_is_corrected_for_up_to_the_limit(radius):
    points = around(10, 30, 5e6)
    raster = kdeheat.density(points, bandwidth=radius, res="4deg")
    assert error(raster.values, over_the_ground(raster, points, radius)) < 1e-3
    with pytest.raises(kdeheat.UsageError, match="10,000 km"):
        kdeheat.density(points, bandwidth=1.1e7, res="4deg")


@pytest.mark.parametrize(
    ("lon", "lat", "crs"),
    [
        (10, 70, 4326),
        (180, 0, 4326),
        (0, 89, 4326),
        (180, 65, 3857),
        (180, 30, 8857),
        (0, -88, 3031),
        (5, 9, 6933),
    ],
)
def test_counts_use_true_areas_and_no_weight_is_cut_off(lon, lat, crs):
    points = around(lon, lat, 400_000)
    size = 2000 if lat == 89 or crs == 8857 else 150
    raster = kdeheat.density(
        points, bandwidth="250km", method="geodesic", dst_crs=crs, size=size, values="count"
    )
    assert raster.values.sum() == pytest.approx(points.weights.sum(), rel=2e-3)


@pytest.mark.parametrize("crs", [4326, 3857])
def test_a_region_across_180_gets_a_compact_raster(crs):
    raster = kdeheat.density(
        around(180, -17, 300_000), bandwidth="50km", dst_crs=crs, method="geodesic", size=100
    )
    assert raster.grid.height > 50
    assert raster.grid.bounds[2] - raster.grid.west < (8 if crs == 4326 else 900_000)


def test_a_bbox_may_cross_180():
    points = around(180, -17, 300_000)
    raster = kdeheat.density(points, bandwidth="90km", res="0.1deg", bbox=(178, -19, -177, -15))
    assert raster.grid.bounds == pytest.approx((178, -19, 183, -15))
    assert error(raster.values, over_the_ground(raster, points, 90_000)) < 1e-6


def test_worldwide_points_go_geodesic_on_the_ordinary_map():
    rng = np.random.default_rng(1)
    raster = kdeheat.density(kdeheat.Points(rng.uniform(-180, 180, 500), rng.uniform(-55, 70, 500)))
    assert (raster.recipe.method, raster.crs.to_epsg()) == ("geodesic", 4326)
    assert raster.grid.bounds[::2] == pytest.approx((-180, 180))


@pytest.mark.parametrize("rule", ["arcgis", "scott", "cv"])
def test_rules_use_ground_distances(rule):
    points = around(25, 70, 20_000, n=300)
    flat, mercator = (
        kdeheat.density(points, bandwidth=rule, size=8, dst_crs=crs).recipe for crs in (None, 3857)
    )
    assert (flat.method, mercator.method) == ("planar", "geodesic")
    assert mercator.bandwidth_m == pytest.approx(flat.bandwidth_m, rel=0.01 if rule == "cv" else 1e-3)
