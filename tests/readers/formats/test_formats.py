import json
import socket
import sys
import zipfile
from datetime import date, datetime

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

from kdeheat import InputError, KdeheatError, UsageError, open_points, read_points
from kdeheat.readers.boundary import read_boundary
from kdeheat.readers.formats import parquet
from kdeheat.readers.rows import read_rows
from kdeheat.readers.shapes import read_shapes

TWO = [(385000, 6672000, 2), (385100, 6672100, 3)]
LONLAT, FINLAND = pyproj.CRS(4326), pyproj.CRS(3067)


@pytest.fixture
def shops():
    shapes = [shapely.Point(385000, 6672000), shapely.box(385090, 6672090, 385110, 6672110)]
    return geopandas.GeoDataFrame(
        {"name": ["中国银行", "人民公园"], "weight": [2, 3]}, geometry=shapes, crs=3067
    )


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("name", ["a.gpkg", "a.fgb", "a.parquet", "a.geojson", "odd!name#.gpkg"])
def test_spatial_formats_bring_their_crs(name, shops, tmp_path, triples):
    path = tmp_path / f"saved.{name.split('.')[1]}"
    shops.to_parquet(path) if name.endswith("parquet") else shops.to_file(path)
    points = read_points(path.rename(tmp_path / name), by="name")
    assert (sorted(triples(points)), points.crs.to_epsg()) == (TWO, 3067)
    assert set(points.categories.names) == set(shops["name"])
    assert read_rows(tmp_path / name).table.column_names == ["name", "weight", "geometry"]


def test_shapefile_zipped_and_without_its_code_page(shops, tmp_path, triples):
    shops.set_geometry(shops.centroid).to_file(tmp_path / "a.shp", encoding="gbk")
    (tmp_path / "a.cpg").unlink()
    archive = zipped(
        tmp_path / "b.zip", {f"in/{part.name}": part.read_bytes() for part in tmp_path.glob("a.*")}
    )
    for path in (tmp_path / "a.shp", archive):
        points = read_points(path, where="name=人民公园")
        assert (triples(points), points.crs.to_epsg()) == (TWO[1:], 3067)
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match="--src-crs"):
        read_points(tmp_path / "a.shp")
    (tmp_path / "a.shx").unlink()
    with pytest.raises(InputError, match="beside it"):
        read_points(tmp_path / "a.shp")


def test_layer_must_be_chosen_among_several(shops, tmp_path, triples):
    path = tmp_path / "a.gpkg"
    shops[:1].to_file(path, layer="banks")
    shops[1:].to_file(path, layer="parks")
    with pytest.raises(InputError, match=r"banks, parks\. Choose one with --layer"):
        read_points(path)
    assert triples(read_points(path, layer="PARKS")) == triples(read_points(path, layer=2)) == TWO[1:]
    with pytest.raises(InputError, match="Its layers are banks, parks"):
        read_points(path, layer="roads")


def test_zip_gives_its_one_table_of_points(tmp_path):
    members = {"README.txt": "Some words", "__MACOSX/._a.csv": "x", "d/a.csv": "lon,lat\n1,2"}
    assert read_points(zipped(tmp_path / "a.zip", members)).x[0] == 1
    path = zipped(tmp_path / "b.zip", members | {"b.csv": "lon,lat\n3,4"})
    with pytest.raises(InputError, match="--layer"):
        read_points(path)
    assert read_points(path, layer="b").x[0] == 3
    gtfs = {"shapes.txt": "shape_pt_lat,shape_pt_lon\n1,2", "stops.txt": "stop_lat,stop_lon\n5,6"}
    assert read_points(zipped(tmp_path / "gtfs.zip", gtfs)).x[0] == 6


def test_spreadsheet_with_a_title_and_a_sheet_of_notes(tmp_path, triples):
    book = openpyxl.Workbook()
    book.active["A1"] = "Notes"
    book.create_sheet("Empty")
    sheet = book.create_sheet("Shops")
    rows = [[], ["Shops"], ["Breite", "Länge", 2020], [52.5, 13.5, 2], [], ["52,6", "13,6", 3], ["?", 1, 1]]
    for row in rows:
        sheet.append([None, *row])
    book.save(tmp_path / "a.xlsx")
    points = read_points(tmp_path / "a.xlsx", weight="2020")
    assert triples(points) == [(13.5, 52.5, 2), (13.6, 52.6, 3)]
    assert "row 7" in points.report.warnings[0]
    assert triples(read_points(tmp_path / "a.xlsx", x=3, y=2, weight=4, layer="Shops")) == triples(points)


KML = """<?xml version="1.0" encoding="GBK"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>银行</name><Placemark><ExtendedData><Data name="weight"><value>2</value></Data></ExtendedData>
<Point><coordinates> 1.5, 2.5,0 </coordinates></Point></Placemark></Folder>
<Folder><name>Parks</name><Placemark><ExtendedData><SimpleData name="weight">3</SimpleData></ExtendedData>
<Polygon><outerBoundaryIs><LinearRing><coordinates>1,1 3,1 3,3 1,3 1,1</coordinates></LinearRing>
</outerBoundaryIs></Polygon></Placemark></Folder></Document></kml>""".encode("gbk")


def test_kml_is_read_whole_or_by_folder(write, tmp_path, triples):
    for path in (write(KML, "a.kml"), zipped(tmp_path / "a.kmz", {"doc.kml": KML, "icon.png": b"\0"})):
        assert triples(read_points(path)) == [(1.5, 2.5, 2), (2, 2, 3)]
        assert triples(read_points(path, layer="银行")) == [(1.5, 2.5, 2)]
        assert read_boundary(path, default_crs=FINLAND)[0].area == 4


def test_gpx_gives_waypoints_before_tracks(read, triples):
    content = (
        '<gpx version="1.1"><wpt lat="2" lon="1"/><trk><trkseg><trkpt lat="4" lon="3"/></trkseg></trk></gpx>'
    )
    assert triples(read(content)) == [(1, 2, 1)]
    assert triples(read(content, layer="track_points")) == [(3, 4, 1)]


def test_parquet_row_groups_are_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "PART_ROWS", 100)
    lon = [*np.linspace(1, 2, 999), None]
    table = pa.table(
        {"lon": lon, "lat": np.ones(1000, np.float32), "kind": pa.array(["a"] * 1000).dictionary_encode()}
    )
    pq.write_table(table, tmp_path / "a.parquet", row_group_size=50)
    assert len(open_points(tmp_path / "a.parquet").parts) == 10
    points = read_points(tmp_path / "a.parquet", by="kind")
    assert points.x.tolist() == lon[:-1]
    assert "row 1000" in points.report.warnings[0]


def test_members_of_structs_are_columns(tmp_path, triples):
    table = pa.table({"location": [{"lat": 2.5, "lng": 1.5}] * 2, "kind": [{"main": "a", "n": 1}, None]})
    pq.write_table(table, tmp_path / "a.parquet")
    for source in (table, tmp_path / "a.parquet"):
        assert triples(read_points(source, where="kind.main=a")) == [(1.5, 2.5, 1)]


def test_tables_in_memory(shops, tmp_path, triples):
    centres = shops.set_geometry(shops.centroid)
    centres.to_parquet(tmp_path / "a.parquet", geometry_encoding="geoarrow")
    arrows = [pa.table(shops.to_arrow()), pa.table(centres.to_arrow(geometry_encoding="geoarrow"))]
    for table in (shops, *arrows, tmp_path / "a.parquet"):
        points = read_points(table)
        assert (triples(points), points.crs.to_epsg()) == (TWO, 3067)
    frame = pd.DataFrame({"Lat": [2.5, "3,5", None], "Lon": [1, 2, 3], "w": pd.array([1, 2, None], "Int64")})
    assert triples(read_points(frame.set_axis([9, 8, 7]), weight="w")) == [(1, 2.5, 1), (2, 3.5, 2)]
    with pytest.raises(UsageError, match="Give a path"):
        read_points(np.ones((3, 2)))


@pytest.mark.parametrize("suffix", ["gpkg", "fgb", "parquet", "xlsx"])
@pytest.mark.parametrize("keep", [0.1, 0.5, 0.99])
def test_file_that_broke_off_is_refused(suffix, keep, tmp_path):
    path = tmp_path / f"a.{suffix}"
    frame = geopandas.GeoDataFrame(
        geometry=geopandas.points_from_xy(np.linspace(1, 2, 2000), [1] * 2000), crs=4326
    )
    {"parquet": frame.to_parquet, "xlsx": frame.to_wkt()[:9].to_excel}.get(suffix, frame.to_file)(path)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * keep)])
    with pytest.raises(InputError, match=path.name):
        read_points(path)


def test_missing_extra_is_one_line(shops, tmp_path, monkeypatch):
    shops.to_file(tmp_path / "a.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(KdeheatError, match="pip install pyogrio"):
        read_points(tmp_path / "a.gpkg")


def test_nothing_is_fetched(write, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.geojson"
        layer = f'<OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{url}</SrcDataSource></OGRVRTLayer>'
        vrt = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
        files = {
            "a.vrt": vrt,
            "a.gpkg": vrt,
            "a.fgb": b"fgb\x03fgb\x01" + vrt.encode(),
            "b.fgb": b"fgb\x03fgb\x01\x01\x01\x01\0" + vrt.encode(),
            "a.xml": f"<OGRWFSDataSource><URL>{url}</URL></OGRWFSDataSource>",
            "a.kml": f"<kml><NetworkLink><Link><href>{url}</href></Link></NetworkLink></kml>",
            "b.kml": f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{url}">]><kml>&e;</kml>',
            "a.json": json.dumps({"type": "gdal_streamed_alg", "command_line": f"gdal vector convert {url}"}),
        }
        paths = [write(content, name) for name, content in files.items()]
        for source in (
            url,
            f"/vsicurl/{url}",
            f"WFS:{url}",
            zipped(tmp_path / "a.zip", {"a.shp": vrt}),
            *paths,
        ):
            with pytest.raises(InputError):
                read_points(source)
            with pytest.raises(InputError):
                read_boundary(source, default_crs=LONLAT)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_points(tmp_path / "none.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_points(tmp_path)


@pytest.mark.parametrize("table", ["a.csv", "./a.csv", "data\\A.CSV"])
def test_prj_beside_a_table_in_a_zip(table, tmp_path):
    members = {table: "x,y\n139.7,35.7", f"{table[:-4]}.prj": pyproj.CRS(4301).to_wkt("WKT1_ESRI")}
    assert read_points(zipped(tmp_path / "a.zip", members)).crs.to_epsg() == 4301


def test_members_with_long_names_are_told_apart(tmp_path):
    members = {f"{'folder' * 30}/{year}.csv": "lon,lat\n1,2" for year in (2030, 2031)}
    with pytest.raises(InputError, match=r"2030\.csv.*2031\.csv"):
        read_points(zipped(tmp_path / "a.zip", members))


GPX = """<gpx><wpt lat="2" lon="1"/><trk><name>Walk</name>
<trkseg><trkpt lat="4" lon="3"/><trkpt lat="4" lon="5"/></trkseg>
<trkseg><trkpt lat="6" lon="3"/><trkpt lat="6" lon="4"/></trkseg></trk></gpx>"""


@pytest.mark.parametrize(
    ("name", "content", "count"),
    [("a.kml", KML, 2), ("a.gpx", GPX, 1), ("a.json", '{"shops": [{"lon": 1, "lat": 2}]}', 1)],
    ids=["kml", "gpx", "json"],
)
def test_member_with_layers_of_its_own_beside_a_readme(name, content, count, tmp_path):
    assert len(read_points(zipped(tmp_path / "a.zip", {"README.txt": "Words", name: content}))) == count


def test_gpx_says_what_it_leaves_out_and_gives_tracks_as_lines(write):
    path = write(GPX, "a.gpx")
    assert "and not its 4 track points. --layer track_points" in read_points(path).report.warnings[0]
    assert not read_points(path, layer="waypoints").report.warnings
    tracks = read_shapes(path, kind="lines", with_attributes=True)
    assert [line.wkt for line in tracks.geometries] == ["MULTILINESTRING ((3 4, 5 4), (3 6, 4 6))"]
    assert (tracks.attributes["name"].to_pylist(), tracks.warnings) == (["Walk"], ())


def test_kml_with_a_prefix_that_it_never_declares(read, triples):
    content = '<kml xsi:a="b"><Placemark><Point><coordinates>1,2</coordinates></Point></Placemark></kml>'
    assert triples(read(content)) == [(1, 2, 1)]


@pytest.mark.parametrize(("option", "value"), [("encoding", "utf-8"), ("delimiter", ";"), ("layer", "shops")])
def test_option_without_effect_on_one_input_gets_a_warning(option, value, shops, tmp_path):
    shops.to_parquet(tmp_path / "a.parquet")
    archive = zipped(tmp_path / "b.zip", {"shops.csv": "lon;lat;weight\n25;60;1"})
    warnings = read_points([tmp_path / "a.parquet", archive], **{option: value}).report.warnings
    (warning,) = (warning for warning in warnings if "no effect" in warning)
    assert warning.startswith(f"--{option} has no effect on {tmp_path / 'a.parquet'}")


def test_stray_ampersands_in_xml_are_text(read):
    names = ["A & B", "A &amp; B", "A &#38; B", "<![CDATA[A & B]]>", "A \x01& B"]
    point = "<Point><coordinates>1,2</coordinates></Point>"
    placemarks = "".join(f"<Placemark><name>{name}</name>{point}</Placemark>" for name in names)
    for shift in range(0, len(placemarks), 7):  # so that a chunk ends inside each
        content = f"<kml><a/>{' ' * (2**16 - shift)}{placemarks}</kml>"
        assert len(read(content, where="name=A & B")) == len(names)


@pytest.mark.parametrize("first", ["2021-03-01", "2021-03-01T00:00+09:00"])
def test_python_dates_of_mixed_kinds_stay_as_written(first):
    times = [
        (datetime if "T" in first else date).fromisoformat(first),
        datetime.fromisoformat("2021-03-01T05:00-03:00"),
    ]
    frame = pd.DataFrame({"lon": 3, "lat": 50, "t": times})
    assert read_points(frame, time="t").times.astype("M8[h]").astype(str).tolist() == [
        "2021-03-01T00",
        "2021-03-01T05",
    ]
