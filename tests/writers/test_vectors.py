import contextlib
import sqlite3

import pytest
import shapely

from kdeheat.errors import OutputError
from kdeheat.writers.atomic import Staging
from kdeheat.writers.vectors import Layer, check_vector_path, stage_layer


@pytest.mark.parametrize("name", ["new!", "a.zip!b", "what #1; 100%"])
def test_a_geopackage_lands_in_its_folder_whatever_that_is_called(tmp_path, monkeypatch, name):
    pytest.importorskip("pyogrio")
    monkeypatch.chdir(tmp_path)
    (target := tmp_path / name / "out.gpkg").parent.mkdir()
    square = shapely.MultiPolygon([shapely.box(0, 0, 1, 1)])
    with Staging() as staging:
        stage_layer(Layer("roads", {"rank": int}, [{"rank": 7}], [square], "EPSG:4326"), target, staging)
    with pytest.raises(OutputError, match='would lose its layer "roads"'):
        check_vector_path(target, "hotspots")
    assert sorted(tmp_path.rglob("*")) == [target.parent, target]
    with contextlib.closing(sqlite3.connect(target)) as database:
        assert database.execute("SELECT rank FROM roads").fetchall() == [(7,)]
