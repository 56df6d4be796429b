import shutil
import socket
import sqlite3
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from kdeheat import InputError, read_points
from kdeheat.readers.shapes import read_shapes

DRIVERS = {
    "gdb": "OpenFileGDB",
    "mif": "MapInfo File",
    "tab": "MapInfo File",
    "gml": "GML",
    "sqlite": "SQLite",
}
LON, LAT = [10.0, 10.01, 10.02], [50.0, 50.02, 50.01]


def save(path, geometries=None, crs=4326, **keywords):
    geometries = shapely.points(LON, LAT) if geometries is None else geometries
    columns = {"kind": ["cafe", "bar", "cafe"], "weight": [1.0, 2.0, 3.5]}
    frame = geopandas.GeoDataFrame(columns, geometry=geometries, crs=4326).to_crs(crs)
    path.parent.mkdir(exist_ok=True)
    frame.to_file(path, driver=DRIVERS[path.suffix[1:]], **keywords)
    return path


def assert_cafes(points):
    assert points.weights.tolist() == [1, 3.5]
    placed = geopandas.GeoSeries(shapely.points(points.x, points.y), crs=points.crs).to_crs(4326)
    np.testing.assert_allclose([placed.x, placed.y], [LON[::2], LAT[::2]], atol=1e-6)


@pytest.mark.parametrize("suffix", DRIVERS)
@pytest.mark.parametrize(("packing", "crs"), [(None, 4326), ("zip", 25832), ("gztar", 4326)])
def test_points_are_read_bare_or_packed(suffix, packing, crs, tmp_path):
    path = save(tmp_path / "sent" / f"shops.{suffix}", crs=crs)
    before = sorted(tmp_path.rglob("*"))
    source = shutil.make_archive(tmp_path.with_suffix(".packed"), packing, path.parent) if packing else path
    assert_cafes(read_points(source, where="kind=cafe"))
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("suffix", DRIVERS)
def test_polygons_and_lines_are_read_whole(suffix, tmp_path):
    boxes = shapely.box(LON, LAT, np.add(LON, 0.005), np.add(LAT, 0.005))
    for kind, shapes in (("polygons", boxes), ("lines", shapely.boundary(boxes))):
        found = read_shapes(save(tmp_path / f"{kind}.{suffix}", shapes), kind=kind, with_attributes=True)
        assert shapely.hausdorff_distance(found.geometries, shapes).max() < 1e-6
        assert found.attributes["weight"].to_pylist() == [1, 2, 3.5]


@pytest.mark.parametrize(
    ("name", "part", "lost"),
    [
        ("a.gdb", "a.gdb/a00000009.gdbtable", 20),
        ("a.mif", "a.mid", len('"cafe",3.5\n') + 1),
        ("a.gml", "a.gml", 200),
        ("a.dbf", "a.dbf", 20),
    ],
)
def test_file_that_is_cut_short_is_refused(name, part, lost, tmp_path):
    if name == "a.dbf":
        pyogrio.write_dataframe(pd.DataFrame({"lon": LON, "lat": LAT}), tmp_path / name)
    else:
        save(tmp_path / name)
    (tmp_path / part).write_bytes((tmp_path / part).read_bytes()[:-lost])
    with pytest.raises(InputError, match=r"ends after 2 of its 3|not valid XML"):
        read_points(tmp_path / name)


def test_mif_without_its_mid_gets_a_warning(tmp_path):
    save(tmp_path / "a.mif").with_suffix(".mid").unlink()
    assert "no .mid file" in read_points(tmp_path / "a.mif", no_weight=True).report.warnings[0]


def test_geodatabase_under_any_name(tmp_path):
    folder = save(tmp_path / "a.gdb").rename(tmp_path / "sent #1")
    assert_cafes(read_points(folder, where="kind=cafe"))
    assert_cafes(read_points(shutil.make_archive(tmp_path / "inside", "zip", folder), where="kind=cafe"))


def test_layers_of_a_geodatabase(tmp_path):
    save(tmp_path / "a.gdb", layer="shops_2020")
    path = save(tmp_path / "a.gdb", layer="shops_2021", crs=3857)
    with pytest.raises(InputError, match="several layers: shops_2020, shops_2021"):
        read_points(path)
    np.testing.assert_allclose(read_points(path, layer="shops_*").x, LON * 2, atol=1e-6)


def test_lone_dbf_is_a_table_and_one_beside_a_shapefile_is_that(tmp_path):
    frame = geopandas.GeoDataFrame({"lon": LON, "lat": LAT}, geometry=shapely.points([1] * 3, 2), crs=4326)
    frame.to_file(tmp_path / "a.shp")
    assert read_points(tmp_path / "a.dbf").x.tolist() == [1, 1, 1]
    assert read_points(shutil.copy(tmp_path / "a.dbf", tmp_path / "lone.bin")).x.tolist() == LON


def test_sqlite_table_without_geometry(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.db")) as database, database:
        database.execute("create table notes (text)")
        database.execute("insert into notes values ('a')")
        database.execute("create table shops (name text, lon real, lat real)")
        database.executemany("insert into shops values ('a', ?, ?)", zip(LON, LAT, strict=True))
    assert read_points(tmp_path / "a.db").y.tolist() == LAT


@pytest.mark.parametrize("suffix", ["gpkg", "fgb", "gml"])
def test_times_keep_their_offsets(suffix, tmp_path, write):
    written = ["2021-12-31T23:30:00-05:00", "2021-06-01T00:15:00+09:00", "2021-03-01T12:00:00Z"]
    features = ",".join(
        f'{{"type":"Feature","properties":{{"t":"{time}"}},"geometry":{{"type":"Point","coordinates":[1,2]}}}}'
        for time in written
    )
    source = write(f'{{"type":"FeatureCollection","features":[{features}]}}', "a.geojson")
    path = tmp_path / f"a.{suffix}"
    pyogrio.write_dataframe(pyogrio.read_dataframe(source, mixed_offsets_as_utc=False), path)
    times = read_points(path, time="t").times
    assert sorted(times.astype("M8[s]").astype(str)) == sorted(time[:19] for time in written)


@pytest.fixture
def address():
    """Of a local server, to which nothing may connect."""
    with socket.create_server(("127.0.0.1", 0)) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("GDAL_HTTP_TIMEOUT", "1")
        yield f"http://127.0.0.1:{server.getsockname()[1]}/a"
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_gml_of_a_web_service_is_read_without_its_schema_or_links(address, write):
    schema = f"{address}?SERVICE=WFS&amp;VERSION=2.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a:shop"
    path = write(
        f"""<?xml version="1.0"?><!DOCTYPE x [<!ENTITY e SYSTEM "{address}">]>
        <wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs/2.0" xmlns:a="urn:a"
         xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink"
         xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="urn:a {schema}">
        <wfs:member><a:shop gml:id="s1"><a:name>&e;</a:name><a:owner xlink:href="{address}#o"/><a:place>
        <gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>50 10</gml:pos></gml:Point>
        </a:place></a:shop></wfs:member></wfs:FeatureCollection>""",
        "a.gml",
    )
    write(f'<schema><include schemaLocation="/vsicurl/{address}"/></schema>', "a.xsd")
    points = read_points(path)
    assert (points.x.tolist(), points.y.tolist()) == ([10], [50])


def test_files_that_point_elsewhere_are_refused(address, write, tmp_path):
    layer = f'<OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{address}</SrcDataSource></OGRVRTLayer>'
    vrt = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    with closing(sqlite3.connect(tmp_path / "a.sqlite")) as database, database:
        statement = f"CREATE VIRTUAL TABLE t USING VirtualOGR('/vsicurl/{address}')"
        database.execute("pragma writable_schema = on")
        database.execute("insert into sqlite_master values ('table', 't', 't', 0, ?)", [statement])
    for path in (
        tmp_path / "a.sqlite",
        write(f'<a xmlns:gml="http://www.opengis.net/gml">{vrt}</a>', "a.gml"),
        write(f'Version 300\nCharset "Neutral"\n{vrt}', "a.mif"),
        write(f'!table\n!version 100\nOpen Table "/vsicurl/{address}" Hide\nCreate View v As', "a.tab"),
    ):
        with pytest.raises(InputError, match="links are not followed"):
            read_points(path)


@pytest.mark.parametrize("kind", ["", "integer", "text"])
def test_sqlite_keeps_fractions_whatever_the_type_of_the_column(kind, tmp_path):
    with closing(sqlite3.connect(tmp_path / "a.db")) as database, database:
        database.execute(f"create table shops (lon {kind}, lat {kind})")
        database.executemany("insert into shops values (?, ?)", [(10, 50), (10.5, 50.25), ("?", 50)])
    points = read_points(tmp_path / "a.db")
    assert (points.x.tolist(), points.y.tolist()) == ([10, 10.5], [50, 50.25])
    assert points.report.skipped == {"non-numeric coordinates": 1}


@pytest.mark.parametrize(("main", "part"), [("mif", "mid"), ("tab", "dat")])
@pytest.mark.parametrize("encoding", [None, "cp1252"])
def test_neutral_mapinfo_in_a_code_page_is_read_by_any_of_its_parts(main, part, encoding, tmp_path):
    cells = save(tmp_path / f"a.{main}").with_suffix(f".{part}")
    cells.write_bytes(cells.read_bytes().replace(b"cafe", "café".encode("cp1252")))
    assert_cafes(read_points(cells, where="kind=café", encoding=encoding))


def test_gml_that_a_server_cut_short_gets_a_warning(tmp_path):
    path = save(tmp_path / "a.gml")
    counts = '<ogr:FeatureCollection numberMatched="500" numberReturned="3"'
    path.write_text(path.read_text().replace("<ogr:FeatureCollection", counts))
    assert "only 3 of the 500 features" in read_points(path).report.warnings[0]
