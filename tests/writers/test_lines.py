import datetime
import decimal
import json

import numpy as np
import pyarrow as pa
import pytest
import shapely

from kdeheat.geo.transform import LONLAT
from kdeheat.writers import lines
from kdeheat.writers.atomic import Staging
from kdeheat.writers.lines import LineLayer, LineRun, writable_attributes
from kdeheat.writers.vectors import stage_layer

XY = np.array([(0, 0), (1, 0.5), (1, 0.5), (2, 2), (3, 2.25)])
RUN = LineRun(XY, np.array([2, 3]), np.array([1, 0]), [np.array([1.0, 2.5e-9])])
ODD = pa.table(
    {
        "tags": [{"a": 1}, None],
        "day": [datetime.date(2020, 1, 2), None],
        "price": [decimal.Decimal("1.5"), None],
        "count": pa.array([200, None], pa.uint8()),
        "blob": [b"\xff", None],
        "nothing": [None, None],
    }
)


def write(path, runs):
    attributes, _ = writable_attributes(ODD, ["100%"])
    with Staging(overwrite=True) as staging:
        stage_layer(LineLayer("lines", LONLAT, attributes, ["100%"], runs), path, staging)


def test_geojson_holds_any_type_and_leaves_out_blanks(tmp_path):
    write(tmp_path / "a.geojson", lambda _: iter([RUN]))
    first, second = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert first["properties"] == {"100%": 1.0}
    known = {"tags": '{"a": 1}', "day": "2020-01-02", "price": 1.5, "count": 200, "blob": "ff"}
    assert (second["properties"], second["geometry"]["coordinates"]) == (
        known | {"100%": 2.5e-9},
        XY[2:].tolist(),
    )


def test_a_geopackage_takes_run_after_run(tmp_path):
    write(tmp_path / "a.gpkg", lambda _: iter([RUN, RUN]))
    table = pytest.importorskip("geopandas").read_file(tmp_path / "a.gpkg")
    assert shapely.get_coordinates(table.geometry).tolist() == XY.tolist() * 2
    assert (table["100%"].tolist(), table["blob"][3], table["count"][1]) == ([1, 2.5e-9] * 2, "ff", 200)


def test_an_interruption_halfway_leaves_no_file(tmp_path):
    def runs(_):
        yield RUN
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "a.gpkg", runs)
    assert not list(tmp_path.iterdir())


def test_too_many_attributes_lose_the_emptiest(monkeypatch):
    monkeypatch.setattr(lines, "MOST_COLUMNS", 2)
    table, warnings = writable_attributes(pa.table({"a": [1, 2], "b": [None, 2], "c": [1, 2]}), [])
    assert (table.column_names, warnings) == (["a", "c"], ["Of 3 attributes, only the 2 most used are kept."])
