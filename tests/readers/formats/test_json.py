"""JSON of any layout: which records are read, and what their surroundings say."""

import json
import tracemalloc

import numpy as np
import pyproj
import pytest

from kdeheat import InputError, open_points
from kdeheat.readers.formats.json import table


def places(count, **members):
    return [{"name": f"shop {i}", "lon": 10 + i / 1e4, "lat": 50.5, **members} for i in range(count)]


def rows(count):
    return [list(place.values()) for place in places(count)]


CENTRE = {"lat": 1.5, "lon": 2.5}
NAMES = ["name", "lon", "lat"]
LAYOUTS = {  # each with the path of its records
    "any key": (lambda n: {"stores": places(n)}, "stores"),
    "deep": (lambda n: {"ttl": 0, "data": {"v2": {"stations": places(n)}}}, "data.v2.stations"),
    "beside a centre": (lambda n: {"region": {"center": CENTRE}, "hits": places(n)}, "hits"),
    "beside a longer list": (lambda n: {"tags": [{"a": 1}] * 3 * n, "shops": places(n)}, "shops"),
    "beside an outline": (lambda n: {"line": [[1.2345, 2.3456]] * 3 * n, "stops": places(n)}, "stops"),
    "with outlines": (lambda n: {"shops": places(n, outline=[CENTRE] * 4)}, "shops"),
    "keyed by id": (lambda n: {"value": {f"id{i}": p for i, p in enumerate(places(n))}}, "value"),
    "wrapped": (lambda n: {"data": {"edges": [{"node": p} for p in places(n)]}}, "data.edges"),
    "in groups": (lambda n: {"towns": [{"at": places(n)[:2]}, {"at": places(n)[2:]}]}, "towns.*.at"),
    "names apart": (lambda n: {"meta": {"columns": [{"name": c} for c in NAMES]}, "data": rows(n)}, "data"),
    "names first": (lambda n: {"values": [NAMES, *rows(n)]}, "values"),
    "by column": (lambda n: {"a": {c: [p[c] for p in places(n)] for c in NAMES}}, "a"),
    "typed cells": (
        lambda n: {"rows": [{c: {"type": "literal", "value": p[c]} for c in NAMES} for p in places(n)]},
        "rows",
    ),
}


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize("count", [5, 400])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_records_are_found_and_their_path_is_named(layout, count, read):
    document, path = LAYOUTS[layout]
    points = read(json.dumps(document(count)))
    assert points.x.tolist() == [place["lon"] for place in places(count)]
    assert set(points.y) == {50.5}
    assert f'records at "{path}"' in points.report.notes[0]
    assert not points.report.warnings
    assert len(read(json.dumps(document(count)), layer=path)) == count


@pytest.mark.usefixtures("small_parts")
def test_largest_collection_is_read_and_layer_picks_another(read):
    content = json.dumps({"lines": {"bus": places(300), "tram": places(500), "ferry": places(2)}})
    points = read(content)
    assert len(points) == 500
    assert "at lines.bus, lines.ferry, which were left out; --layer" in points.report.warnings[0]
    assert [len(read(content, layer=name)) for name in ("lines.bus", "ferry", "lines.*")] == [300, 2, 802]
    with pytest.raises(InputError, match=r"Its layers are lines\.tram"):
        read(content, layer="metro")


def test_box_of_a_collection_is_no_second_layer(read):
    feature = {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [1, 2]}}
    report = read(json.dumps({"bbox": [1, 2, 1, 2], "features": [feature] * 2})).report
    assert (report.notes, report.warnings) == ((), ())


def test_keys_are_a_column(read):
    points = read(json.dumps(dict(zip(["Leeds", "York", "Hull"], places(3), strict=True))), by="id")
    assert points.categories.names == ("Leeds", "York", "Hull")


def test_lists_without_names(read):
    assert read('{"a1": [10.5, 50.5], "a2": [11.5, 51.5]}', xy="coordinates:lonlat").x.tolist() == [
        10.5,
        11.5,
    ]
    assert read(json.dumps({"states": [["a", 7, 10.5, 50.5]] * 2}), x=3, y=4).y.tolist() == [50.5] * 2


def test_answer_without_records_says_so(read):
    assert 'no records in "hits"' in read(json.dumps({"center": CENTRE, "hits": []})).report.warnings[0]
    with pytest.raises(InputError, match='It says "Invalid query"'):
        read(json.dumps({"error": {"code": 400, "message": "Invalid query"}}))


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize(
    ("members", "quoted"),
    [
        ({"exceededTransferLimit": True}, "exceededTransferLimit"),
        ({"properties": {"exceededTransferLimit": True}}, "exceededTransferLimit"),
        ({"numberMatched": 9000}, "9000, but it holds 300"),
        ({"total": {"value": 9000}}, "9000, but it holds 300"),
        ({"pageInfo": {"hasNextPage": True}}, "hasNextPage"),
        ({"links": [{"rel": "next"}]}, "next"),
        ({"remark": "runtime error: Query timed out"}, "timed out"),
        ({"exceededTransferLimit": False, "next": None, "count": 300}, None),
        ({"total": 300, "_links": {"next": "?offset=300"}}, None),
    ],
    ids=str,
)
def test_response_that_was_cut_short_gets_a_warning(members, quoted, read):
    for document in ({**members, "items": places(300)}, {"items": places(300), **members}):
        warnings = read(json.dumps(document)).report.warnings
        assert [quoted in warning for warning in warnings] == ([True] if quoted else [])


@pytest.mark.parametrize("keyed", [False, True])
def test_nested_records_are_streamed(keyed, write, monkeypatch):
    monkeypatch.setattr(table, "_STRETCH_BYTES", 100_000)
    records = places(1000, words="x" * 20_000)
    path = write(json.dumps({"data": {"all": dict(enumerate(records)) if keyed else records}}))
    counts = []
    open_points(write(json.dumps(places(1)), "first.json"))  # so that imports are not counted
    tracemalloc.start()
    try:
        open_points(path).parts[0].read(lambda batch: counts.append(len(batch)))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert sum(counts) == 1000
    assert peak < path.stat().st_size / 2


def esri(*geometries, **members):
    features = [{"attributes": {"id": 1}, "geometry": geometry} for geometry in geometries]
    return json.dumps({"spatialReference": {"wkid": 4326}, "features": features, **members})


@pytest.mark.parametrize(("origin", "up"), [("upperLeft", -1), ("bottomLeft", 1)])
def test_esri_transform_scales_and_shifts(origin, up, read):
    content = esri(
        {"x": 100, "y": 200},
        {"points": [[100, 200], [100, 0]]},
        {"rings": [[[100, 200], [0, 100], [100, 0], [0, -100], [-100, 0]]]},
        {"paths": [[[100, 200], [200, 0]]]},
        transform={"originPosition": origin, "scale": [0.01, 0.001, 0, 0], "translate": [10, 50, 0, 0]},
    )
    points = read(content)
    assert points.x == pytest.approx([11, 11, 12, 11.5, 12])
    assert points.y == pytest.approx(50 + up * np.array([0.2, 0.2, 0.2, 0.25, 0.2]))


@pytest.mark.parametrize("extra", [[], [7], [7, 8], [7, None]])
def test_esri_shapes_with_heights_and_measures(extra, read):
    def run(*positions):
        return [[*position, *extra] for position in positions]

    shell, hole = run((0, 0), (0, 2), (4, 2), (4, 0), (0, 0)), run((1, 0.5), (2, 0.5), (2, 1.5), (1, 1.5))
    box = {"xmin": 1, "ymin": 2, "xmax": 3, "ymax": 6}
    points = read(
        esri({"points": run((1, 2), (3, 4))}, {"paths": [run((1, 2), (3, 4))]}, {"rings": [shell, hole]}, box)
    )
    assert points.x == pytest.approx([1, 3, 2, (8 * 2 - 1.5) / 7, 2])
    assert points.y == pytest.approx([2, 4, 3, 1, 4])


def test_each_geometry_may_name_its_own_crs(read):
    x, y = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(10, 50)
    own = {"x": x, "y": y, "spatialReference": {"wkid": 102100}}
    crs = {"type": "name", "properties": {"name": "EPSG:3857"}}
    cell = json.dumps({"type": "Point", "crs": crs, "coordinates": [x, y]})
    for content in (esri({"x": 10, "y": 50}, own), f"id\tgeom\n1\tSRID=4326;POINT(10 50)\n2\t{cell}\n"):
        points = read(content)
        assert [*points.x, *points.y] == pytest.approx([10, 10, 50, 50])


def test_own_place_of_a_record_beats_a_longer_list_inside_it(read):
    content = json.dumps({"visits": places(3, guesses=[{"name": "a", "lon": 11, "lat": 51}] * 9)})
    points = read(content)
    assert set(points.y) == {50.5}
    assert "visits.*.guesses, which were left out" in points.report.warnings[0]
    assert len(read(content, layer="guesses")) == 27
    assert len(read(json.dumps({"searches": places(1, hits=places(9))}))) == 9


@pytest.mark.parametrize(
    ("named", "position"),
    [("http://www.opengis.net/def/crs/EPSG/0/25832", [500000, 0]), ("[EPSG:3044]", [0, 500000])],
)
def test_place_of_json_fg_is_in_its_own_crs_and_order(named, position, read):
    def feature(**members):
        return {"type": "Feature", "properties": {"a": "b"}, "geometry": None, **members}

    features = [
        feature(place={"type": "Point", "coordinates": position}),
        feature(geometry={"type": "Point", "coordinates": [8, 1]}),
    ]
    points = read(json.dumps({"coordRefSys": named, "features": features}))
    np.testing.assert_allclose([points.x, points.y], [[9, 8], [0, 1]], atol=1e-9)
