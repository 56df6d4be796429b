import json

import numpy as np
import pytest
import shapely

from kdeheat import InputError, Points, UsageError
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.shapes import read_shapes
from kdeheat.readers.weighted_shapes import read_weighted_shapes

ROWS = """kind;weight;wkt
road;1,5;LINESTRING (24 60, 24.1 60)
road;;LINESTRING (24 61, 24.1 61)
stop;1;POINT (24 60)
path;4;MULTILINESTRING Z ((25 60 1, 25.1 60 2), (26 60 1, 26.1 60 2))
"""
GPX = """<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
<wpt lon="24" lat="60"/><trk><name>Run</name>
<trkseg><trkpt lon="24" lat="60"/><trkpt lon="24.01" lat="60"/></trkseg>
<trkseg><trkpt lon="25" lat="60"/><trkpt lon="25.02" lat="60"/></trkseg></trk></gpx>"""


def read_lines(inputs, options):
    return read_weighted_shapes(inputs, options, "lines")


@pytest.fixture
def read(tmp_path):
    def from_text(text, name="lines.csv", **options):
        (tmp_path / name).write_text(text)
        return read_lines(tmp_path / name, ReadOptions.parse(**options))

    return from_text


def test_weights_categories_and_skipped_rows_are_as_for_points(read):
    lines = read(ROWS, by="kind")
    assert (lines.weights.tolist(), lines.categories.names) == ([1.5, 4], ("road", "path"))
    assert shapely.length(lines.geometries) == pytest.approx([0.1, 0.2])
    assert (lines.report.skipped, lines.report.weight_column) == ({"no line": 1, "no weight": 1}, "weight")
    assert "1 with no line (line 4)" in lines.report.warnings[0]
    assert read(ROWS, where="kind=road", no_weight=True).weights.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ROWS, {"strict": True}, "--strict forbids"),
        (ROWS.replace("1,5", "-1"), {}, "negative weight on line 2"),
        (ROWS, {"where": "kind=river"}, "include road, stop, path"),
        (ROWS, {"where": "kind=stop"}, "has no lines"),
        ("lon,lat\n24,60\n", {}, "has no lines.*leave out --lines"),
    ],
)
def test_an_unusable_file_says_why(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_gpx_file_gives_its_tracks_without_bridging_their_gaps(read):
    lines = read(GPX, "run.gpx", by="name")
    assert (shapely.length(lines.geometries).tolist(), lines.categories.names) == (
        pytest.approx([0.03]),
        ("Run",),
    )


def test_inputs_in_different_systems_are_one_set(tmp_path):
    line = {"type": "LineString", "coordinates": [[500_000, 0], [500_000, 110_530]]}
    crs = {"type": "name", "properties": {"name": "EPSG:32635"}}
    features = [{"type": "Feature", "properties": {"kind": "path"}, "geometry": line}]
    (tmp_path / "a.csv").write_text(ROWS)
    (tmp_path / "b.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
    )
    lines = read_lines([tmp_path / "a.csv", tmp_path / "b.geojson"], ReadOptions.parse(by="kind"))
    assert shapely.get_coordinates(lines.geometries[-1]) == pytest.approx(
        np.array([[27, 0], [27, 1]]), abs=1e-4
    )
    assert (lines.weights.tolist(), lines.categories.codes.tolist()) == ([1.5, 4, 1], [0, 1, 1])


def test_attributes_of_json_features_keep_their_types(tmp_path):
    rows = [{"lanes": 2, "width": 3, "lit": True, "mixed": 1}, {"width": 4.5, "mixed": "a", "tags": [1]}]
    line = {"type": "LineString", "coordinates": [[24, 60], [25, 60]]}
    features = [{"type": "Feature", "properties": row, "geometry": line} for row in rows]
    (path := tmp_path / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    assert read_shapes(path, kind="lines", with_attributes=True).attributes.to_pydict() == {
        "lanes": [2, None],
        "width": [3.0, 4.5],
        "lit": [True, None],
        "mixed": ["1", "a"],
        "tags": [None, "[1]"],
    }


def test_points_are_not_lines():
    with pytest.raises(UsageError, match="have no lines"):
        read_lines(Points([24], [60]), ReadOptions())
