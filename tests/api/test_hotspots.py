import math

import numpy as np
import pytest
import shapely

import kdeheat
from tests.analysis.surfaces import PLACES, assert_conforms, gaussian, geodesic_km2, grid, raster

UTM = grid(32635, 492_000, 6_657_000, 50, 400, 240)


@pytest.fixture(scope="module")
def towns():
    """Two peaks that touch, a kernel on the flank of the second, and a hamlet too small to count."""
    kernels = [(27, 60, 0.7, 100), (27.08, 60, 0.7, 60), (27.08, 60.014, 0.1, 0.2), (27.19, 60.04, 0.1, 0.05)]
    return raster(UTM, sum(gaussian(UTM, *kernel) for kernel in kernels))


@pytest.mark.parametrize("place", PLACES)
def test_one_kernel_is_one_hotspot_anywhere_on_earth(place):
    on, lon, lat, sd_km = PLACES[place]
    # Either side of the peak, and so of 180° or the pole; then on the far side of the Earth.
    sites = kdeheat.Points([lon, lon - 0.6 * sd_km / 111, lon], [lat, lat, -lat or 80])
    result = kdeheat.hotspots(raster(on, gaussian(on, lon, lat, sd_km, 40)), points=sites)
    (spot,), (core,) = result.properties, result.polygons
    assert_conforms(core)
    assert core.intersects(shapely.Point(spot["peak_lon"], spot["peak_lat"]))
    assert spot["peak_lat"] == pytest.approx(lat, abs=sd_km / 1000)
    assert spot["peak_value"] == spot["prominence"] == pytest.approx(40 / (2 * math.pi * sd_km**2), rel=0.01)
    assert spot["weight"] == pytest.approx(40, rel=0.005)
    assert spot["area_km2"] == pytest.approx(2 * math.pi * sd_km**2 * math.log(2), rel=0.03)
    assert spot["area_km2"] == pytest.approx(geodesic_km2(core), rel=1e-3)
    assert result.labels["hotspot"].to_pylist() == [1, 1, None]
    assert result.labels["in_core"].to_pylist() == [True, True, False]


def test_hotspots_are_ranked_and_share_the_weight(towns):
    first, second = kdeheat.hotspots(towns).properties
    assert (first["rank"], second["rank"]) == (1, 2)
    assert (first["peak_lon"], second["peak_lon"]) == pytest.approx((27, 27.08), abs=1e-3)
    assert (first["weight"], second["weight"]) == pytest.approx((100, 60.2), abs=0.1)
    assert second["prominence"] < second["peak_value"]


def test_prominence_decides_what_counts(towns):
    assert [len(kdeheat.hotspots(towns, prominence=share)) for share in (0.001, 0.05, 0.9)] == [4, 2, 1]
    assert kdeheat.hotspots(towns, prominence=0.9).properties[0]["weight"] == pytest.approx(160.2, abs=0.01)


def test_core_is_relative_to_each_peak(towns):
    for spot in kdeheat.hotspots(towns, core=0.8).properties:
        assert spot["area_km2"] == pytest.approx(-2 * math.pi * 0.49 * math.log(0.8), rel=0.03)


def test_top_leaves_the_first_as_they_were_and_the_rest_unlabelled(towns):
    sites = kdeheat.Points([27, 27.02, 27.08, 27.19], [60, 60, 60, 60.04])
    everything, top = (kdeheat.hotspots(towns, top=n, points=sites) for n in (None, 1))
    assert (top.properties, top.found) == (everything.properties[:1], 2)
    assert everything.labels["hotspot"].to_pylist() == [1, 1, 2, None]
    assert top.labels["hotspot"].to_pylist() == [1, 1, None, None]
    assert top.labels["in_core"].to_pylist() == [True, False, False, False]


def test_nodata_is_in_no_core(towns):
    values = towns.values.copy()
    values[108:114, 160:166] = np.nan
    whole, holed = (kdeheat.hotspots(surface) for surface in (towns, raster(UTM, values)))
    assert len(holed.polygons[0].geoms[0].interiors) == 1
    lost = whole.properties[0]["area_km2"] - holed.properties[0]["area_km2"]
    assert lost == pytest.approx(36 * 0.0025, rel=0.002)


def test_another_tools_raster_has_no_weight_and_its_negatives_are_reported(towns):
    result = kdeheat.hotspots(raster(UTM, towns.values - 1, None))
    assert [spot["weight"] for spot in result.properties] == [None, None]
    assert result.properties[0]["area_km2"] > 0
    assert "below 0" in result.warnings[0]


@pytest.mark.parametrize(
    "options",
    [{"prominence": 5}, {"prominence": math.nan}, {"core": -1}, {"top": 0}, {"top": 1.5}, {"x": "lon"}],
)
def test_bad_options_are_named(towns, options):
    with pytest.raises(kdeheat.UsageError, match=f"--{next(iter(options))}"):
        kdeheat.hotspots(towns, **options)


def test_counts_are_ranked_by_density_where_cells_differ_in_size():
    points = kdeheat.Points([0, 0], [0, 70], [2, 3])  # a cell at 70°N has a third of the area
    settings = {"bandwidth": "800km", "method": "geodesic", "dst_crs": 4326, "res": "0.5deg"}
    raster = kdeheat.density(points, values="count", **settings)
    by_count, by_density = (
        kdeheat.hotspots(r).properties for r in (raster, kdeheat.density(points, **settings))
    )
    assert by_count[0]["peak_lat"] == pytest.approx(70, abs=0.5)
    assert by_count[1]["peak_value"] == pytest.approx(raster.values.max(), rel=1e-3)
    for name in ("peak_lat", "area_km2", "weight"):
        assert [each[name] for each in by_count] == pytest.approx([each[name] for each in by_density])
