import os
import pickle
import subprocess
import sys

import geopandas
import numpy as np
import pyproj
import pytest
import shapely

import kdeheat
from kdeheat.pipeline import store

CRS = "EPSG:32635"
STREET = shapely.LineString([(500_000, 6e6), (501_000, 6e6)])
POINTS = kdeheat.Points([500_400, 500_555], [6e6 + 9, 6e6 - 3], [2, 5], CRS)


def on_one_street(radius=100):
    u = (np.arange(5, 1000, 10)[:, None] - [400, 555]) / radius
    return 1000 * 15 / (16 * radius) * np.maximum(1 - u * u, 0) ** 2 @ [2, 5]


def test_one_street_has_the_plain_curve_as_an_array_and_as_a_table():
    found = kdeheat.network(POINTS, STREET, bandwidth="0.1km")
    assert pickle.loads(pickle.dumps(found)).values == pytest.approx(on_one_street())
    assert (len(found), found.unit, found.lengths_m.sum()) == (100, "weight per km of street", 1000)
    table = found.to_geopandas()
    assert (table.crs, list(table), list(found.to_pandas())) == (
        CRS,
        ["length_m", "density", "geometry"],
        ["length_m", "density"],
    )
    assert table.density.to_numpy() == pytest.approx(on_one_street())
    assert shapely.equals(shapely.union_all(table.geometry), STREET)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_lengths_are_true_in_whatever_crs_the_streets_come_or_go(crs):
    streets = geopandas.GeoSeries([STREET], crs=CRS).to_crs(crs).to_frame("geometry")
    found = kdeheat.network(POINTS, streets, bandwidth=100, dst_crs=crs)
    assert found.values == pytest.approx(on_one_street(), abs=1e-6)
    assert found.to_geopandas().total_bounds == pytest.approx(streets.total_bounds, rel=1e-7)


def test_a_map_in_feet_is_measured_in_metres():
    foot = pyproj.CRS("EPSG:2263").axis_info[0].unit_conversion_factor
    points = kdeheat.Points(1e6 + np.array([400, 555]) / foot, [2e5, 2e5], [2, 5], "EPSG:2263")
    found = kdeheat.network(points, shapely.LineString([(1e6, 2e5), (1e6 + 1000 / foot, 2e5)]), bandwidth=100)
    assert found.values == pytest.approx(on_one_street())
    assert found.to_geopandas().length.to_numpy() == pytest.approx(10 / foot)


def test_a_street_may_cross_180(tmp_path):
    street = shapely.LineString([(179.9985, -17), (-179.998, -17)])
    kdeheat.network(kdeheat.Points([179.9999], [-17]), street, out=tmp_path / "out.geojson")
    pieces = geopandas.read_file(tmp_path / "out.geojson")
    assert pieces.length_m.sum() == pytest.approx(373, abs=1)
    assert shapely.length(pieces.geometry.array).max() < 1e-4


def test_points_that_wait_on_disk_give_the_same(monkeypatch):
    monkeypatch.setattr(store, "MEMORY_BYTES", 0)
    assert kdeheat.network(POINTS, STREET, bandwidth=100).values == pytest.approx(on_one_street())


def test_a_radius_under_two_pieces_is_warned_of():
    assert "under 2 pieces" in kdeheat.network(POINTS, STREET, bandwidth=15).warnings[0]


def test_write_is_the_same_as_out(tmp_path):
    found = kdeheat.network(POINTS, STREET, bandwidth=100)
    paths = found.write(tmp_path / "a.geojson", palette="magma")
    kdeheat.network(POINTS, STREET, bandwidth=100, out=tmp_path / "b.geojson", palette="magma")
    assert [path.read_text() for path in paths] == [
        (tmp_path / name).read_text() for name in ("b.geojson", "b.qml")
    ]
    assert found.summary()["outputs"] == list(map(str, paths))
    with pytest.raises(kdeheat.OutputError, match="exists"):
        found.write(paths[0], overwrite=False)


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (POINTS, {"palette": "magma"}, "for writing"),
        (POINTS, {"radius": 100}, 'Did you mean "bandwidth"'),
        (POINTS, {"time": "date"}, "Add --every"),
        (kdeheat.Points([500_400], [6e6], crs=CRS, bandwidths_m=[50]), {}, "share one bandwidth"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(points, options, message):
    with pytest.raises(kdeheat.UsageError, match=message):
        kdeheat.network(points, STREET, **options)


@pytest.mark.skipif("NUMBA_DISABLE_JIT" in os.environ, reason="nothing is compiled")
def test_a_later_run_finds_all_its_loops_compiled():
    job = (
        "import sys, shapely, kdeheat\n"
        "street = shapely.LineString([(27, 60), (27, 60.01)])\n"
        "for rule in ('normalized', 'split'):\n"
        "    kdeheat.network(kdeheat.Points([27], [60]), street, junctions=rule)\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert any(subprocess.run([sys.executable, "-c", job], check=False).returncode == 0 for _ in range(2))


def test_a_notebook_shows_a_map_and_the_stretches():
    html = kdeheat.network(POINTS, STREET, bandwidth=100)._repr_html_()
    assert "<img" in html
    assert "length_m" in html
