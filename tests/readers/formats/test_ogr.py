"""GeoPackages and Shapefiles: curves, measures, and the files that belong with them."""

import math
import sqlite3
import struct
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pyogrio.raw
import pyproj
import pytest

from kdeheat import InputError, read_points
from kdeheat.readers.boundary import read_boundary
from kdeheat.readers.shapes import read_shapes

pytestmark = pytest.mark.filterwarnings("error")


def run(kind, *positions):
    numbers = [number for position in positions for number in position]
    return struct.pack(f"<BII{len(numbers)}d", 1, kind, len(positions), *numbers)


def whole(kind, *parts):
    return struct.pack("<BII", 1, kind, len(parts)) + b"".join(parts)


def geopackage(path, kind, wkb):
    """Written by SQL, since pyogrio would straighten the curves."""
    frame = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([0], [0]), crs=3067)
    frame.to_file(path, layer="shapes", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE shapes SET geom = ?", [b"GP\0\1" + struct.pack("<i", 3067) + wkb])
        measured = struct.unpack_from("<xI", wkb)[0] > 2000
        database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = ?, m = ?", [kind, measured])
    return path


ARC = run(8, (1300, 1000), (1000, 1300), (700, 1000))
RING = whole(9, ARC, run(2, (700, 1000), (1300, 1000)))
CURVES = {  # and how far the centroid lies from the centre, in radii
    "CIRCULARSTRING": (ARC, 2 / math.pi),
    "COMPOUNDCURVE": (RING, 2 / (math.pi + 2)),
    "MULTICURVE": (whole(11, ARC), 2 / math.pi),
    "CURVEPOLYGON": (whole(10, RING), 4 / 3 / math.pi),
    "MULTISURFACE": (whole(12, whole(10, RING)), 4 / 3 / math.pi),
}


@pytest.mark.parametrize("kind", CURVES)
def test_curved_types_give_the_centroid_of_the_curve(kind, tmp_path):
    wkb, offset = CURVES[kind]
    points = read_points(geopackage(tmp_path / "a.gpkg", kind, wkb))
    assert (points.x[0], points.y[0]) == pytest.approx((1000, 1000 + 300 * offset), abs=0.01)


@pytest.mark.parametrize("kind", ["CURVEPOLYGON", "MULTISURFACE"])
def test_curved_boundary(kind, tmp_path):
    area, crs, _ = read_boundary(
        geopackage(tmp_path / "a.gpkg", kind, CURVES[kind][0]), default_crs=pyproj.CRS(4326)
    )
    assert (area.area, crs.to_epsg()) == (pytest.approx(math.pi * 300**2 / 2, rel=2e-5), 3067)


def test_measures_are_dropped_without_a_raw_warning(tmp_path):
    wkb = run(2002, (1000, 2000, 5), (3000, 2000, 6))
    shapefile = tmp_path / "a.shp"
    options = {"geometry_type": "Unknown", "crs": "EPSG:3067", "layer_options": {"SHPT": "ARCM"}}
    pyogrio.raw.write(shapefile, np.array([wkb], object), [], [], **options)
    for path in (geopackage(tmp_path / "a.gpkg", "LINESTRING", wkb), shapefile):
        assert read_points(path).x.tolist() == [2000]
        assert read_shapes(path).geometries[0].wkt == "LINESTRING (1000 2000, 3000 2000)"


@pytest.fixture
def shops():
    points = geopandas.points_from_xy(np.linspace(1, 2, 10), [50] * 10)
    return geopandas.GeoDataFrame({"name": ["é" * 4] * 10, "weight": 2}, geometry=points, crs=4326)


@pytest.mark.parametrize("folder", ["plain", "job #2", "new!"])
def test_edits_in_the_wal_file_are_read(folder, shops, tmp_path):
    shops.to_file(tmp_path / "a.gpkg", SPATIAL_INDEX="NO")
    (tmp_path / folder).mkdir()
    path = (tmp_path / "a.gpkg").rename(tmp_path / folder / "a.gpkg")
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        editor.execute("UPDATE a SET weight = 5")
        assert read_points(path).weights.tolist() == [5] * 10


@pytest.fixture(params=["loose", "zipped"])
def changed(request, shops, tmp_path):
    """A Shapefile after a change to one of its parts."""

    def change(suffix, edit):
        shops.to_file(tmp_path / "a.shp")
        part = tmp_path / f"a{suffix}"
        part.unlink() if edit is None else part.write_bytes(edit(part.read_bytes()))
        with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
            for each in tmp_path.glob("a.*"):
                archive.write(each, each.name)
        return tmp_path / ("a.shp" if request.param == "loose" else "b.zip")

    return change


@pytest.mark.parametrize("suffix", [".dbf", ".shp", ".shx"])
def test_part_that_is_cut_short_is_refused(suffix, changed):
    with pytest.raises(InputError, match=f"The {suffix} file"):
        read_points(changed(suffix, lambda data: data[: len(data) * 2 // 3]))


def test_dbf_of_fewer_rows_is_refused(changed):
    with pytest.raises(InputError, match="ends after 7 of its 10 features"):
        read_points(changed(".dbf", lambda data: data[:4] + struct.pack("<I", 7) + data[8:]))


def test_missing_dbf_gets_a_warning(changed):
    points = read_points(changed(".dbf", None))
    assert len(points) == 10
    assert "no .dbf file" in points.report.warnings[0]


def test_name_cut_inside_a_character_is_no_matter(changed):
    path = changed(".dbf", lambda data: data.replace("é ".encode(), b"\xc3  ", 1))
    assert read_points(path).weights.sum() == 20
    assert set(read_points(path, by="name").categories.names) == {"éééé", "ééé\ufffd"}


def test_column_name_cut_inside_a_character_is_no_matter(changed):
    path = changed(".dbf", lambda data: data.replace(b"name" + bytes(6), "nameééa".encode() + b"\xc3"))
    assert read_points(path, where="nameééa=éééé").weights.sum() == 20


def test_columns_keep_their_places_if_two_have_one_name(changed):
    path = changed(".dbf", lambda data: data.replace(b"weight", b"name\0\0"))
    points = read_points(path, weight=2)
    assert (points.x[-1], points.weights.sum()) == (2, 20)
