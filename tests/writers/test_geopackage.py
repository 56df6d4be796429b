"""A GeoPackage is written whole, and takes nothing of the user's with the file that it replaces."""

import contextlib
import json
import sqlite3

import geopandas
import pyogrio
import pytest
import shapely

from kdeheat import read_points
from kdeheat.errors import OutputError
from kdeheat.writers.atomic import Staging
from kdeheat.writers.vectors import Layer, check_vector_path, stage_layer
from tests.surfaces import contents
from tests.writers.disks import files_limited_to

RECORD = {"KDEHEAT_COMMAND": '["hotspots", "密度 <1>.tif"]'}


def write(target, name="hotspots", count=1):
    squares = [shapely.MultiPolygon([shapely.box(i, 0, i + 1, 1)]) for i in range(count)]
    layer = Layer(name, {"rank": int}, [{"rank": i + 1} for i in range(count)], squares, "EPSG:4326")
    with Staging(overwrite=True) as staging:
        stage_layer(layer, target, staging, RECORD)


def sql(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


@pytest.fixture
def target(tmp_path):
    return tmp_path / "out.gpkg"


@pytest.mark.parametrize("name", ["new!", "a.zip!b", "what #1; 100%"])
def test_it_lands_in_its_folder_whatever_that_is_called(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (target := tmp_path / name / "out.gpkg").parent.mkdir()
    write(target)
    assert sorted(tmp_path.rglob("*")) == [target.parent, target]
    assert sql(target, "SELECT rank FROM hotspots") == [(1,)]


@pytest.mark.parametrize("count", [0, 3])
def test_it_holds_its_features_and_the_record_of_the_run(target, count):
    write(target, count=count)
    found = pyogrio.read_info(target)
    assert (found["features"], found["dataset_metadata"]) == (count, RECORD)


def test_geojson_holds_the_same_record_and_still_reads(target):
    write(path := target.with_suffix(".geojson"), count=3)
    assert json.loads(path.read_bytes())["metadata"] == RECORD
    assert (len(read_points(path)), pyogrio.read_info(path)["features"]) == (3, 3)


@pytest.mark.parametrize("name", ["contours", "street_density", "roads"])
def test_another_layer_is_never_lost_whatever_it_is_called(target, name):
    geopandas.GeoSeries([shapely.Point(0, 0)], crs=4326).to_file(target, layer=name)
    before = contents(target.parent)
    with pytest.raises(OutputError, match=f'would lose its layer "{name}"'):
        check_vector_path(target, "hotspots")
    with pytest.raises(OutputError, match=f'would lose its layer "{name}"'):
        write(target)
    assert contents(target.parent) == before


def test_a_table_that_the_contents_do_not_list_is_not_lost(target):
    write(target)
    sql(target, "CREATE TABLE qgis_projects (name TEXT, content BLOB)")
    with pytest.raises(OutputError, match="qgis_projects"):
        write(target)


def test_saved_styles_are_kept_but_are_not_the_default(target):
    write(target)
    styles = geopandas.GeoDataFrame(
        {"f_table_name": ["hotspots"], "styleQML": ["<qgis/>"], "useAsDefault": 1}
    )
    pyogrio.write_dataframe(styles, target, layer="layer_styles")
    write(target, count=2)
    assert pyogrio.read_info(target, layer="hotspots")["features"] == 2
    kept = pyogrio.read_dataframe(target, layer="layer_styles")
    assert kept.to_numpy().tolist() == [["hotspots", "<qgis/>", 0]]


def test_a_disk_that_fills_at_any_point_is_an_error(target):
    write(target, count=50)
    before = contents(target.parent)
    size = target.stat().st_size
    for limit in [100, size // 2, *range(size - 40_000, size, 4096)]:
        with pytest.raises(OutputError, match=r"all of it\. Free some space"), files_limited_to(limit):
            write(target, count=50)
    assert contents(target.parent) == before
