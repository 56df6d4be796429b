import gzip
import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from kdeheat import InputError, KdeheatError
from kdeheat.readers.formats.json.table import Json
from kdeheat.readers.rows import read_rows


def feature(coordinates, kind="Point", **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def collection(features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


ONE = feature([1.5, 2.5], weight=3)
SQUARE = [[[1, 2], [2, 2], [2, 3], [1, 3], [1, 2]]]
FORMS = {
    "single feature": ONE,
    "list of features": [ONE],
    "height": feature([1.5, 2.5, 80], weight=3),
    "strings": feature(["1.5", "2,5"], Weight="3"),
    "polygon": feature(SQUARE, "Polygon", weight=3),
    "open ring": feature([SQUARE[0][:-1]], "Polygon", weight=3),
    "line": feature([[1, 2, 9], [2, 3]], "LineString", weight=3),
    "collection of shapes": ONE
    | {"geometry": {"type": "GeometryCollection", "geometries": [ONE["geometry"]]}},
    "property named like a list": feature([1.5, 2.5], weight=3, data=[{"a": 1}], features=[{}]),
    "coordinates only in properties": {**feature([], lon=1.5, lat=2.5, weight=3), "geometry": None},
    "list in the metadata": {"metadata": {"data": [{"a": 1}]}, "features": [ONE]},
    "plain records": [{"lat": 2.5, "lng": 1.5, "weight": 3}],
    "Overpass": {"osm3s": {}, "elements": [{"center": {"lat": 2.5, "lon": 1.5}, "tags": {"weight": "3"}}]},
    "Esri": {"fields": [{}], "features": [{"attributes": {"weight": 3}, "geometry": {"x": 1.5, "y": 2.5}}]},
    "Esri rings": {"features": [{"attributes": {"weight": 3}, "geometry": {"rings": SQUARE}}]},
    "Baidu": {"status": 0, "results": [{"location": {"lat": 2.5, "lng": 1.5}, "weight": 3}]},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("indent", [None, 2])
def test_form_gives_its_point(form, indent, read, triples):
    assert triples(read(json.dumps(FORMS[form], indent=indent))) == [(1.5, 2.5, 3)]


def test_sequences_and_encodings(read, triples):
    assert triples(read(f"\x1e{json.dumps(ONE)}\r\n\n" * 2)) == [(1.5, 2.5, 3)] * 2
    assert triples(read(collection([ONE]) * 2)) == [(1.5, 2.5, 3)] * 2
    assert triples(read(collection([ONE]).encode("utf-16"))) == [(1.5, 2.5, 3)]
    assert triples(read(json.dumps(ONE["geometry"]))) == [(1.5, 2.5, 1)]


def test_each_point_of_a_multipoint_has_the_full_weight(read, write, triples):
    content = collection([feature([[1, 1], [3, 3]], "MultiPoint", weight=2), feature(None, weight=1), ONE])
    points = read(content)
    assert triples(points) == [(1, 1, 2), (3, 3, 2), (1.5, 2.5, 3)]
    assert "full weight" in points.report.notes[0]
    assert "feature 2" in points.report.warnings[0]
    rows = read_rows(write(content))
    assert (rows.points.x.tolist(), rows.index.tolist()) == ([2, 1.5], [0, 2])
    assert rows.table["geometry"].to_pylist() == ["MULTIPOINT ((1 1), (3 3))", "", "POINT (1.5 2.5)"]


def test_centroid_is_mentioned_and_right_across_180(read):
    halves = [[[[w, 0], [w + 1, 0], [w + 1, 1], [w, 1], [w, 0]]] for w in (179, -180)]
    points = read(collection([feature(halves, "MultiPolygon")]))
    assert (abs(points.x[0]), points.y[0]) == (180, 0.5)
    assert "centroid" in points.report.notes[0]


@pytest.mark.usefixtures("small_parts")
def test_crs_after_the_features(read):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3067"}}
    content = collection([feature([385000, 6672000])] * 1000, crs=crs, bbox=[1, 2, 3, 4])
    assert read(content).crs.to_epsg() == 3067
    with pytest.raises(InputError, match="--src-crs urn:ogc:def:crs:EPSG::3067"):
        read(gzip.compress(content.encode()))


@pytest.mark.usefixtures("small_parts")
def test_oddities_far_down_a_large_collection(read):
    features = [feature([1.5, 2.5], name='}, {"\\', weight=i) for i in range(2000)]
    features[900] = feature(SQUARE, "Polygon", weight="900")
    features[1200]["geometry"] = None
    features[1500]["properties"]["kind"] = "late"
    points = read(collection(features))
    np.testing.assert_array_equal(points.weights, np.delete(np.arange(2000), 1200))
    assert set(points.x) == {1.5}
    assert "feature 1201" in points.report.warnings[0]
    assert read(collection(features), where="kind=late").weights.tolist() == [1500]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[" * 100_000, "limit of 100 levels"),
        ("<kml>" + "<a>" * 1000, "limit of 100 levels"),
        (collection([]), "no features"),
        (collection([ONE])[:-1], "not valid JSON"),
        (collection([ONE]) + "]", "closes nothing"),
        (collection([ONE, ONE]).replace("}, {", "} {"), "not valid JSON"),
        (collection([feature([385000, 6672000])]), "--src-crs"),
        (collection([ONE], crs={"type": "link", "properties": {"href": "http://127.0.0.1:9/"}}), "--src-crs"),
        (f"var shops = {collection([ONE])}; var bars = {collection([ONE])};", "not valid JSON"),
        ('// shops\nlist of {"shops": [{"lon": 1, "lat": 2}]}', "other text before"),
        ('{"type": "Topology", "arcs": []}', "TopoJSON"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_document_is_refused(content, message, read):
    with pytest.raises(InputError, match=message):
        read(content)


KEYS = [
    "type",
    "geometry",
    "coordinates",
    "properties",
    "features",
    "crs",
    "weight",
    "geometries",
    "x",
    "rings",
]
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.sampled_from(["Point", "Polygon", "Feature", "\ud800"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3),
    max_leaves=8,
)


@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(VALUES, st.sampled_from(["Point", "MultiPoint", "Polygon"]))
def test_any_json_gives_points_or_a_clear_error(read, value, kind):
    for content in (json.dumps(value), collection([ONE, value, feature(value, kind, weight=value)])):
        try:
            assert len(read(content)) > 0
        except KdeheatError as error:
            assert "points.csv" in str(error)  # noqa: PT017


def test_a_large_file_of_plain_points_is_all_parsed_by_arrow(read, monkeypatch):
    """Python would give the same points, at a quarter of the speed."""
    blocks, by_arrow = [], Json._plain_points
    monkeypatch.setattr(Json, "_plain_points", lambda *given: blocks.append(by_arrow(*given)) or blocks[-1])
    points = read(collection([feature([10 + i / 1e5, 50.5], weight=2) for i in range(30_000)]))
    assert sum(block.span for block in blocks if block) == len(points) == 30_000
