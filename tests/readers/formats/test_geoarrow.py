"""Every encoding of GeoParquet, its spherical edges, and blocks of bounded size."""

import json

import geopandas
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

from kdeheat import InputError, open_points, read_points
from kdeheat.readers.boundary import read_boundary
from kdeheat.readers.formats import arrow, frames, records, text
from kdeheat.readers.shapes import read_shapes

SHAPES = [
    "POINT (1 2)",
    "MULTIPOINT (1 2, 3 5)",
    "LINESTRING (1 2, 3 2, 3 9)",
    "MULTILINESTRING ((1 2, 3 2), (5 5, 5 9))",
    "POLYGON ((1 1, 9 1, 9 9, 1 9, 1 1), (2 2, 2 4, 4 4, 2 2))",
    "MULTIPOLYGON (((1 1, 3 1, 1 3, 1 1)), ((5 5, 9 5, 9 9, 5 5)))",
]


@pytest.mark.parametrize("wkt", SHAPES, ids=lambda wkt: wkt.split()[0])
@pytest.mark.parametrize("has_z", [False, True])
def test_every_encoding_gives_the_same_shapes(wkt, has_z, tmp_path):
    shapes = [shape := shapely.from_wkt(wkt), shapely.transform(shape, lambda xy: xy + 10)]
    stored = shapely.force_3d(shapes, 7) if has_z else shapes
    frame = geopandas.GeoDataFrame(geometry=[stored[0], None, stored[1]], crs=3067)
    sources = [pa.table(frame.to_arrow(geometry_encoding="geoarrow", interleaved=each)) for each in (0, 1)]
    for encoding in ("WKB", "geoarrow"):
        frame.to_parquet(path := tmp_path / encoding, geometry_encoding=encoding, write_covering_bbox=True)
        sources.append(path)
    places = shapely.get_coordinates(shapes if "POINT" in wkt else shapely.centroid(shapes))
    for source in sources:
        points = read_points(source)
        np.testing.assert_allclose(np.column_stack([points.x, points.y]), places)
        assert (points.crs.to_epsg(), points.report.skipped) == (3067, {"no coordinates": 1})
        assert read_shapes(source).geometries.tolist() == shapes


def test_axes_are_taken_by_name():
    column = pa.array([[{"y": 50.0, "x": 10.0}]])
    field = pa.field("shape", column.type, metadata={"ARROW:extension:name": "geoarrow.multipoint"})
    assert read_points(pa.table([column], pa.schema([field]))).x.tolist() == [10]


def spherical(path, wkt):
    column = {"encoding": "WKB", "geometry_types": [], "edges": "spherical"}
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    table = pa.table({"geometry": [shapely.from_wkt(wkt).wkb]}, metadata={"geo": json.dumps(geo)})
    pq.write_table(table, path / "a.parquet")
    return path / "a.parquet"


def test_spherical_edges_are_great_circles(tmp_path):
    line = read_shapes(spherical(tmp_path, "LINESTRING (-40 60, 40 60)")).geometries[0]
    on_the_way = pyproj.Geod(a=1, b=1).npts(-40, 60, 40, 60, 9)
    assert shapely.distance(line, shapely.points(on_the_way)).max() < 1e-4
    path = spherical(tmp_path, "POLYGON ((-40 60, 0 40, 40 60, -40 60))")
    assert read_boundary(path, default_crs=pyproj.CRS(4326))[0].contains(shapely.Point(0, 65))


def test_spherical_edges_take_the_short_way_across_180(tmp_path):
    points = read_points(spherical(tmp_path, "POLYGON ((160 -5, -170 -5, -170 5, 160 5, 160 -5))"))
    assert (points.x[0], points.y[0]) == pytest.approx((175, 0), abs=1e-6)


def test_flaw_in_an_unused_column_is_no_matter(tmp_path):
    names = pa.array([b"caf\xc3", b"bar"]).view(pa.string())
    days = pa.array([2**31 - 1, 0], pa.date32())
    table = pa.table(
        {"name": names, "day": days, "note": ["a" * 200] * 2, "lon": [1.5, 2.5], "lat": [3.5] * 2}
    )
    pq.write_table(table, path := tmp_path / "a.parquet", compression="none")
    start = pq.read_metadata(path).row_group(0).column(2).dictionary_page_offset
    data = path.read_bytes()
    path.write_bytes(data[:start] + b"\xff" * 20 + data[start + 20 :])
    for source in (table, path):
        assert read_points(source).x.tolist() == [1.5, 2.5]
        assert read_points(source, where="name=bar").x.tolist() == [2.5]
    with pytest.raises(InputError, match="cannot be read as Parquet"):
        read_points(path, by="note")


@pytest.mark.parametrize("form", ["parquet", "geoarrow", "gpkg", "fgb", "geojson", "frame", "arrow"])
def test_batches_are_sized_by_bytes_even_if_the_first_shapes_are_small(form, tmp_path, monkeypatch):
    for module in (arrow, frames):
        monkeypatch.setattr(module, "BLOCK_BYTES", 50_000)
    for module in (records, text):
        monkeypatch.setattr(module, "CHUNK_BYTES", 50_000)
    monkeypatch.setattr("kdeheat.readers.formats.json.table._STRETCH_BYTES", 50_000)
    centres = shapely.points(np.linspace(10, 11, 500), 50)
    shapes = [
        *shapely.buffer(centres[:400], 0.1, quad_segs=1),
        *shapely.buffer(centres[400:], 0.1, quad_segs=75),
    ]
    frame = source = geopandas.GeoDataFrame(geometry=shapes, crs=4326)
    if form in ("parquet", "geoarrow"):
        frame.to_parquet(source := tmp_path / "a", geometry_encoding="WKB" if form == "parquet" else form)
    elif form == "arrow":
        source = pa.table(frame.to_arrow())
    elif form != "frame":
        frame.to_file(source := tmp_path / f"a.{form}")
    batches = []
    open_points(source).parts[0].read(batches.append)
    assert sum(map(len, batches)) == 500
    assert max(np.count_nonzero(batch.x > 10.8) for batch in batches) <= 20  # of 4,800 bytes each


class WkbType(pa.ExtensionType):
    """Arrow writes this as Parquet's own geometry type."""

    def __init__(self, **details):
        self.details = details
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return json.dumps(self.details).encode()

    @classmethod
    def __arrow_ext_deserialize__(cls, storage, serialized):
        return cls(**json.loads(serialized))


@pytest.mark.parametrize(
    ("details", "code", "north"),
    [
        ({"crs": "EPSG:3067"}, 3067, 60),
        ({"crs": "OGC:CRS84", "edges": "spherical"}, 4326, 67.792),
        ({}, 4326, 60),
    ],
    ids=["a CRS", "spherical", "neither"],
)
def test_parquets_own_geometry_type_keeps_its_crs_and_edges(details, code, north, tmp_path):
    line = pa.array([shapely.LineString([(0, 60), (90, 60)]).wkb])
    table = pa.table({"way": pa.ExtensionArray.from_storage(WkbType(**details), line)})
    pa.parquet.write_table(table, tmp_path / "a.parquet", store_schema=False)
    shapes = read_shapes(tmp_path / "a.parquet")
    assert shapes.crs.equals(code, ignore_axis_order=True)
    assert shapes.geometries[0].bounds[3] == pytest.approx(north, abs=0.01)  # atan(tan 60° / cos 45°)
