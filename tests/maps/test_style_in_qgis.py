"""The outputs in real QGIS, headless. Skipped where no Python has the `qgis` module."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

from kdeheat import Points, contours, hotspots, network
from kdeheat.maps.style import OPACITY
from tests.surfaces import TEAL, hills, pixels_in, raster_of

CLIPPED = np.where(np.arange(80) < 15, np.nan, hills())
SIGNED = hills() - hills()[:, ::-1]
CASES = {
    "default": (raster_of(hills()), {}),
    "boundary_cog": (raster_of(CLIPPED, edge="none"), {"cog": True, "classify": "quantile"}),
    "lambert": (raster_of(hills(), crs="+proj=laea +lat_0=34 +lon_0=113 +datum=WGS84", corner=(9, 9)), {}),
    "past_180": (raster_of(hills(), crs="EPSG:4326", corner=(175, -10), res=(0.1, 0.05)), {"max": 100}),
    "tiny": (raster_of(hills(peak=1e-12)), {"classify": "log", "dtype": "float64"}),
    "on_the_breaks": (raster_of(hills().round(-1)), {"breaks": "10,100,300", "palette": "magma"}),
    "none_empty": (raster_of(hills() + 50), {}),
    "constant": (raster_of(np.full((5, 5), 3.0)), {}),
    "empty": (raster_of(np.zeros((5, 5))), {}),
    "signed": (raster_of(SIGNED), {}),
    "signed_at_0": (raster_of(SIGNED), {"breaks": "-100,0,100"}),
    "categories": (raster_of([hills() / 2, hills()], names=['<a & "b">', "c"]), {}),
    "ramp": (raster_of(hills()), {"classify": "continuous", "palette": "viridis", "max": 250}),
    "ramp_tiny": (raster_of(hills(peak=1e-12)), {"classify": "continuous"}),
    "ramp_signed": (raster_of(SIGNED), {"classify": "continuous"}),
}
SHOPS = Points([500_200, 500_220], [0, 0], crs="EPSG:32635")
VECTORS = {
    "streets.gpkg": network(
        SHOPS, shapely.LineString([(500_000, 0), (500_400, 0), (500_400, 99)]), bandwidth=150
    ),
    "classes.geojson": contours(raster_of(hills())),
    "volumes.gpkg": contours(raster_of(hills()), volume=(50, 92.5)),
    "hotspots.gpkg": hotspots(raster_of(hills())),
}


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """For each case, the paths written and what QGIS made of them."""
    folder = tmp_path_factory.mktemp("qgis")
    # QGIS has its own GDAL and PROJ, and must not be pointed at the data of ours.
    env = {name: text for name, text in os.environ.items() if not name.startswith(("GDAL_", "PROJ_"))}
    env |= {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(folder)}
    found = (shutil.which("python3", path=os.defpath), shutil.which("python-qgis"), shutil.which("python3"))
    for python in filter(None, found):
        if subprocess.run([python, "-c", "import qgis.core"], env=env, capture_output=True).returncode == 0:
            break
    else:
        pytest.skip("QGIS is not installed")
    paths = [raster.write(folder / f"{name}.tif", **options) for name, (raster, options) in CASES.items()]
    paths += [features.write(folder / name) for name, features in VECTORS.items()]
    command = [python, Path(__file__).with_name("qgis_render.py"), *(written[0] for written in paths)]
    result = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert result.stdout, result.stderr
    return dict(
        zip(CASES | VECTORS, zip(paths, json.loads(result.stdout.splitlines()[-1]), strict=True), strict=True)
    )


@pytest.mark.parametrize("name", CASES)
def test_qgis_shows_a_valid_layer_in_the_right_place_coloured_like_the_png(opened, name):
    (tif, png, *_), layer = opened[name]
    assert layer, "QGIS found the layer invalid"
    grid = CASES[name][0].grid
    to_lonlat = pyproj.Transformer.from_crs(grid.crs, 4326, always_xy=True)
    centre = to_lonlat.transform(np.mean(grid.bounds[::2]), np.mean(grid.bounds[1::2]))
    assert layer["centre"] == pytest.approx(centre, abs=1e-7)
    shown, expected = pixels_in(f"{tif}.qgis.png").astype(int), pixels_in(png)
    assert np.array_equal(shown[..., 3], (expected[..., 3] * OPACITY).round())
    # Qt stores colours times their opacity, which rounds them by 1. The PNG's ramp has 255 steps.
    assert np.abs(shown - expected)[..., :3].max() <= 1 + (4 if name.startswith("ramp") else 0)


def test_qgis_shows_the_legend_in_real_units(opened):
    assert {"0 points per km²", "120 to 210"} <= set(opened["default"][1]["legend"])


def test_qgis_colours_contours_by_class_and_labels_hotspots_by_rank(opened):
    (path,), layer = opened["classes.geojson"]
    assert layer["legend"] == ["0 to 120 points per km²", "120 to 210", "210 to 270", "270 to 300"]
    pixels = pixels_in(f"{path}.qgis.png")[..., :3]
    for on_white in np.array(TEAL) * OPACITY + 255 * (1 - OPACITY):
        assert (np.abs(pixels - on_white).max(axis=2) < 2).sum() > 500
    assert opened["volumes.gpkg"][1]["legend"][0] == "The top 92.5% of the density"
    assert opened["hotspots.gpkg"][1]["labels"] == ["1", "2"]


def test_qgis_colours_pieces_of_street_by_class(opened):
    (path, _), layer = opened["streets.gpkg"]
    assert layer["legend"][:3] == ["0 points per km of street", "0 to 4.95", "4.95 to 8.66"]
    pixels = pixels_in(f"{path}.qgis.png")[..., :3]
    for colour in TEAL:
        assert (pixels == colour).all(axis=2).sum() > 50
