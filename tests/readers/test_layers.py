import io
import json
import shutil
import tarfile
import zipfile

import geopandas
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest
import shapely

from kdeheat import InputError, read_points
from kdeheat.errors import NoRowsError
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.shapes import read_shapes

CSV = "lon,lat\n10.5,50.5\n"
TABLE = pa.table({"lon": [1.0, 2.0, 3.0], "lat": [5.0, 6.0, 7.0], "city": ["A/B", None, "A/B"]})


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def track(lon):
    points = f'<trkpt lon="{lon}" lat="50"/><trkpt lon="{lon}" lat="50.1"/>'
    return f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>"


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:xz"])
def test_tar_gives_its_files_and_not_its_links(mode, write, tmp_path):
    with tarfile.open(tmp_path / "sent", mode) as tar:
        link = tarfile.TarInfo("link.csv")
        link.type, link.linkname = tarfile.SYMTYPE, str(write(CSV))
        tar.addfile(link)
        entry = tarfile.TarInfo(f"{tmp_path}/../{tmp_path.name}/out.csv")
        entry.size = len(CSV)
        tar.addfile(entry, io.BytesIO(CSV.encode()))
    assert read_points(tmp_path / "sent").x.tolist() == [10.5]
    assert not (tmp_path / "out.csv").exists()


def test_tar_that_is_cut_short_is_refused(write, tmp_path):
    with tarfile.open(tmp_path / "a.tar", "w") as tar:
        tar.add(write(CSV * 200), "a.csv")
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_points(write((tmp_path / "a.tar").read_bytes()[:3000], "b.tar"))


@pytest.mark.parametrize("count", [3, 101])
def test_pattern_reads_each_file_once(count, tmp_path):
    members = {f"runs/{n}.gpx": track(10 + n / 100) for n in range(count)}
    path = zipped(tmp_path / "a.zip", members | {"readme.txt": "Hello\n", "none.gpx": "<gpx></gpx>"})
    points = read_points(path, layer="*")
    assert points.x.tolist() == [10 + n / 100 for n in range(count) for _ in "ab"]
    assert [("readme.txt" in text, "none.gpx" in text) for text in points.report.warnings] == [
        (True, False),
        (False, True),
    ]
    assert read_points(path, layer="[12].GPX").x.tolist() == [10.01, 10.01, 10.02, 10.02]
    assert read_points(path, layer="1.gpx").x.tolist() == [10.01, 10.01]
    with pytest.raises(InputError, match=r'no layer "\*.kml"'):
        read_points(path, layer="*.kml")
    with pytest.raises(InputError, match="takes only one here"):
        read_shapes(path, ReadOptions(layer="*.gpx"), "lines")


def test_pattern_counts_a_placemark_in_nested_folders_once(read):
    mark = "<Placemark><Point><coordinates>{},50</coordinates></Point></Placemark>".format
    inner = f"<Folder><name>shops b</name>{mark(2)}</Folder>"
    folders = (
        f"<Folder><name>shops a</name>{mark(1)}{inner}</Folder><Folder><name>bars</name>{mark(3)}</Folder>"
    )
    assert read(f"<kml>{folders}</kml>", layer="shops*").x.tolist() == [1, 2]


def test_feather_as_a_file_or_a_stream(tmp_path, write):
    pa.feather.write_feather(TABLE, tmp_path / "a", chunksize=2)
    with pa.ipc.new_stream(tmp_path / "b", TABLE.schema) as stream:
        stream.write_table(TABLE)
    for name in "ab":
        assert read_points(tmp_path / name, where="city=A/B").x.tolist() == [1, 3]
    with pytest.raises(InputError, match="cannot be read as Feather"):
        read_points(write((tmp_path / "a").read_bytes()[:-20]))


def test_feather_keeps_its_geometry_and_crs(tmp_path):
    square = shapely.box(385000, 6672000, 385100, 6672100)
    geopandas.GeoDataFrame(geometry=[square], crs=3067).to_feather(tmp_path / "a.feather")
    shapes = read_shapes(tmp_path / "a.feather", kind="polygons")
    assert (shapes.geometries.tolist(), shapes.crs.to_epsg()) == ([square], 3067)


def test_folder_of_parquet_has_its_partitions_as_columns(tmp_path):
    folder = tmp_path / "shops"
    pa.parquet.write_to_dataset(TABLE, folder, partition_cols=["city"])
    pa.parquet.write_table(TABLE.drop(["city"])[:0], folder / "a-empty.parquet")
    (folder / "_SUCCESS").touch()
    for source in (folder, shutil.make_archive(folder, "zip", folder)):
        points = read_points(source, by="city")
        names = [points.categories.names[code] for code in points.categories.codes]
        assert sorted(zip(points.x, names, strict=True)) == [(1, "A/B"), (2, ""), (3, "A/B")]
    pa.parquet.write_table(TABLE.rename_columns(["lon", "lat", "kind"]), folder / "other.parquet")
    with pytest.raises(InputError, match="not one table"):
        read_points(folder)
    (folder / "_delta_log").mkdir()
    with pytest.raises(InputError, match="deleted rows"):
        read_points(folder)


def test_empty_input_is_a_warning_among_others_and_has_no_rows_alone(write, tmp_path):
    pa.parquet.write_table(TABLE[:0], tmp_path / "a.parquet")
    geopandas.GeoDataFrame(geometry=[], crs=4326).to_file(tmp_path / "a.gpkg")
    for empty in (
        write('{"type": "FeatureCollection", "features": []}', "a.geojson"),
        write("", "a.geojsonl"),
        write("lon,lat\n", "a.csv"),
        write("<kml><Document/></kml>", "a.kml"),
        write('<osm version="0.6"></osm>', "a.osm"),
        tmp_path / "a.parquet",
        tmp_path / "a.gpkg",
    ):
        points = read_points([empty, write(CSV)])
        assert (len(points), points.report.paths[0]) == (1, empty)
        assert empty.name in points.report.warnings[0]
        with pytest.raises(NoRowsError):
            read_points(empty)


def test_failure_is_not_taken_for_an_empty_input(write):
    with pytest.raises(InputError, match="Token required"):
        read_points([write('{"error": {"message": "Token required"}}', "a.json"), write(CSV)])
    with pytest.raises(InputError) as caught:
        read_points(write("lon,lat\na,b\n"))
    assert not isinstance(caught.value, NoRowsError)
    with pytest.raises(NoRowsError):
        read_points(write(CSV), where="lon>20")


@pytest.mark.parametrize(
    "form",
    [
        "var shops = {};\n",
        "// made today\nwindow.data.part0={}",
        "// shops\n{}",
        "export default {};",
        "/**/ cb&&cb({});",
        "```json\n{}\n```\n",
    ],
)
def test_json_behind_an_assignment_or_a_callback(form, read, small_parts):
    shops = [{"lon": n / 100, "lat": 50} for n in range(600)]
    assert read(form.format(json.dumps({"shops": shops}))).x.tolist() == [n / 100 for n in range(600)]


@pytest.mark.parametrize(("inner", "outer"), [(";", ","), ("|", ","), ("|", ";"), ("\t", ",")])
def test_delimiter_is_the_one_that_gives_coordinates(inner, outer, read):
    rows = [outer.join([f"shop {n}", f"a{inner}b{inner}c", f"114.29{n}", f"30.58{n}"]) for n in range(1, 6)]
    assert read("\n".join(rows)).x.tolist() == [114.291, 114.292, 114.293, 114.294, 114.295]
