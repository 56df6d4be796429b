"""OpenStreetMap: the same small town as XML, PBF and a response of Overpass."""

import json
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, tostring

import osmium
import pyproj
import pytest
import shapely

from kdeheat import InputError, read_points
from kdeheat.readers.boundary import read_boundary
from kdeheat.readers.options import ReadOptions
from kdeheat.readers.roles import STREETS
from kdeheat.readers.shapes import read_shapes


def node(id, lon, lat, **tags):
    return {"type": "node", "id": id, "lon": lon, "lat": lat, "tags": tags}


def way(id, nodes, **tags):
    return {"type": "way", "id": id, "nodes": nodes, "tags": tags}


def relation(id, roles, **tags):
    members = [{"type": "way", "ref": ref, "role": role} for ref, role in roles.items()]
    return {"type": "relation", "id": id, "members": members, "tags": tags}


def corners(first, west, south, east, north):
    positions = [(west, south), (east, south), (east, north), (west, north)]
    return [node(first + i, *position) for i, position in enumerate(positions)]


TOWN = [
    node(1, 10, 50, amenity="cafe", seats="12"),
    node(2, 11, 51, shop="bakery"),
    node(3, 12, 52, created_by="JOSM"),
    *corners(10, 10, 50, 12, 51),
    *corners(20, 20, 40, 24, 42),
    *corners(30, 21, 40.5, 22, 41.5),
    way(1, [10, 11, 12, 13, 10], amenity="cafe", building="yes", seats="30"),
    way(2, [1, 2, 3], highway="residential"),
    way(3, [20, 21, 22]),
    way(4, [20, 23, 22]),
    way(5, [30, 31, 32, 33, 30]),
    way(6, [30, 31, 32, 33, 30], highway="primary", junction="roundabout"),
    relation(1, {3: "outer", 4: "outer", 5: "inner"}, type="multipolygon", leisure="park"),
    relation(2, {2: ""}, type="route"),
]


def as_xml(elements):
    root = Element("osm", version="0.6")
    for each in elements:
        own = {key: str(each[key]) for key in ("id", "lon", "lat", "version") if key in each}
        element = SubElement(root, each["type"], own)
        for ref in each.get("nodes", ()):
            SubElement(element, "nd", ref=str(ref))
        for member in each.get("members", ()):
            SubElement(element, "member", {key: str(value) for key, value in member.items()})
        for key, value in each["tags"].items():
            SubElement(element, "tag", k=key, v=value)
    return tostring(root)


@pytest.fixture(params=["xml", "pbf", "overpass"])
def save(request, write, tmp_path):
    def saved(elements):
        if request.param == "overpass":  # which may give the nodes last
            in_order = sorted(elements, key=lambda each: not each["tags"])
            return write(json.dumps({"version": 0.6, "elements": in_order}), "town.json")
        path = write(as_xml(elements), "town.osm")
        if request.param == "pbf":
            with osmium.SimpleWriter(str(tmp_path / "town.osm.pbf"), overwrite=True) as writer:
                osmium.apply(str(path), writer)
            return tmp_path / "town.osm.pbf"
        return path

    return saved


def test_places_are_tagged_nodes_and_the_centroids_of_ways_and_areas(save):
    points = read_points(save(TOWN))
    assert points.x == pytest.approx([10, 11, 11, 11, 21.5, (8 * 22 - 21.5) / 7])
    assert points.y == pytest.approx([50, 51, 50.5, 51, 41, 41])
    assert any("not areas" in note for note in points.report.notes)


def test_tags_are_columns(save, triples):
    assert triples(read_points(save(TOWN), where="amenity=cafe", weight="seats")) == [
        (10, 50, 12),
        (11, 50.5, 30),
    ]


@pytest.mark.parametrize(
    ("where", "count"),
    [
        ("leisure=park", 1),
        ("Amenity=cafe", 2),
        (["amenity=cafe", "amenity="], 6),
        ("amenity!=cafe", 4),
        (["amenity=cafe", "seats>20"], 1),
        ("type=way", 3),
    ],
    ids=str,
)
def test_where_keeps_what_it_would_of_any_table(where, count, save):
    points = read_points(save(TOWN), where=where)
    assert (len(points), points.report.skipped) == (count, {})


def test_overpass_with_numbers_in_quotes_and_an_unknown_type(read):
    text = json.dumps({"elements": [*TOWN, node(99, 1, 2, a="b") | {"type": "Node"}]})
    points = read(json.dumps(json.loads(text, parse_int=str)))
    assert len(points) == 6
    assert "Left out 1 of the elements" in points.report.warnings[0]


@pytest.mark.usefixtures("small_parts")
def test_tag_that_first_comes_far_down(save):
    trees = [node(i, 1, 2, natural="tree") for i in range(1, 700)]
    path = save([*trees, node(700, 3, 4, shop="bakery", type="French")])
    assert read_points(path, where="shop=bakery").x.tolist() == [3]
    assert read_points(path, where="tags.type=French").x.tolist() == [3]


def test_streets_are_the_highways_and_a_boundary_is_the_areas(save):
    path = save(TOWN)
    streets = read_shapes(path, ReadOptions(role=STREETS), "lines")
    assert shapely.length(streets.geometries) == pytest.approx([8**0.5, 4])
    assert not streets.warnings
    assert read_boundary(path, default_crs=pyproj.CRS(3067))[0].area == 2 + 7


def test_gap_in_a_way_is_not_bridged(save):
    path = save([*corners(1, 1, 1, 2, 2), way(1, [1, 2, 99, 3, 4], highway="path")])
    streets = read_shapes(path, ReadOptions(role=STREETS), "lines")
    assert streets.geometries[0].wkt == "MULTILINESTRING ((1 1, 2 1), (2 2, 1 2))"
    assert "lacks some nodes of 1 " in streets.warnings[0]


BOUNDS = {"minlon": 10, "minlat": 50, "maxlon": 13, "maxlat": 53}
TRIANGLE = [{"lon": x, "lat": y} for x, y in [(10, 50), (13, 50), (10, 53), (10, 50)]]


@pytest.mark.parametrize(
    ("members", "place"),
    [
        ({"center": {"lon": 12, "lat": 52}}, (12, 52)),
        ({"bounds": BOUNDS}, (11.5, 51.5)),
        ({"bounds": BOUNDS, "geometry": TRIANGLE}, (11, 51)),
    ],
    ids=["out center", "out bb", "out geom"],
)
def test_overpass_gives_a_way_without_its_nodes(members, place, read, triples):
    building = way(1, [1, 2, 3, 1], building="yes")
    inner = "".join(f'<nd lon="{p["lon"]}" lat="{p["lat"]}"/>' for p in members.get("geometry", ()))
    for key in members.keys() - {"geometry"}:
        inner += tostring(Element(key, {k: str(v) for k, v in members[key].items()}), "unicode")
    xml = f'<osm><way id="1">{inner}<tag k="building" v="yes"/></way></osm>'
    for content in (json.dumps({"elements": [building | members]}), xml):
        assert triples(read(content)) == [(*place, 1)]


def test_element_counts_once_and_a_history_is_refused(read):
    cafe = TOWN[0]
    assert len(read(as_xml([cafe, cafe | {"tags": {}}, cafe | {"version": 1}]))) == 1
    with pytest.raises(InputError, match="several versions"):
        read(as_xml([cafe | {"version": 1}, cafe | {"version": 2, "lon": 11}]))


def renumbered(elements, change):
    def new(each):
        nodes = {"nodes": [change(ref) for ref in each["nodes"]]} if "nodes" in each else {}
        members = [member | {"ref": change(member["ref"])} for member in each.get("members", ())]
        return each | {"id": change(each["id"])} | nodes | ({"members": members} if members else {})

    return [new(each) for each in elements]


@pytest.mark.parametrize(
    "elements",
    [
        TOWN[::-1],
        TOWN + TOWN,
        [each for each in TOWN for _ in "ab"],
        renumbered(TOWN, lambda id: -id),
        renumbered(TOWN, lambda id: id if id % 2 else -id),
    ],
    ids=["unsorted", "twice over", "each twice", "negative ids", "some negative ids"],
)
def test_order_repeats_and_ids_make_no_difference(elements, save, triples):
    points = read_points(save(elements))
    assert not points.report.warnings
    assert sorted(triples(points)) == sorted(triples(read_points(save(TOWN))))


@pytest.mark.parametrize("later", [{"tags": {}}, {"lon": 11}], ids=["untagged", "moved"])
def test_history_is_refused_in_every_format(later, save):
    path = save([TOWN[0] | {"version": 1}, TOWN[0] | {"version": 2} | later, TOWN[1] | {"version": 1}])
    with pytest.raises(InputError, match="several versions"):
        read_points(path, where="amenity=cafe")


def test_id_that_is_too_large_is_refused(read):
    with pytest.raises(InputError, match="not valid OpenStreetMap"):
        read(as_xml([*TOWN, relation(10**25, {}, type="multipolygon")]))


@pytest.mark.filterwarnings("error")
def test_node_far_off_the_globe_counts_as_missing(read):
    town = [each | {"lon": 1e308} if each["id"] == 21 else each for each in TOWN]
    assert "lacks some nodes of 1 " in read(as_xml(town)).report.warnings[0]


def test_tag_is_not_the_default_weight(save):
    path = save([node(1, 10, 50, amenity="cafe", weight="40"), TOWN[1]])
    assert read_points(path).weights.tolist() == [1, 1]
    assert read_points(path, weight="weight").weights.tolist() == [40]


@pytest.mark.parametrize(
    "members", [{"center": {"lon": 12, "lat": 52}}, {"bounds": BOUNDS}], ids=["center", "bounds"]
)
def test_route_is_no_place_though_overpass_gives_its_middle(members, read):
    assert len(read(json.dumps({"elements": [TOWN[0], TOWN[-1] | members]}))) == 1


def test_query_that_timed_out_gets_a_warning(read):
    content = as_xml(TOWN[:1]).replace(b"</osm>", b"<remark> runtime error: Query timed out </remark></osm>")
    assert "timed out" in read(content).report.warnings[0]


def test_file_that_broke_off_is_refused(save):
    path = save(TOWN)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=path.name):
        read_points(path)


@pytest.mark.parametrize("name", ["Zoë", "北京"])
def test_path_in_any_script(name, save):
    path = save(TOWN)
    assert len(read_points(path.rename(path.with_name(name)))) == 6


def test_relation_finds_positions_that_are_only_on_its_ways(write):
    ring = [{"lon": lon, "lat": lat} for lon, lat in [(10, 50), (12, 50), (12, 51), (10, 51), (10, 50)]]
    elements = [
        way(1, [1, 2, 3, 4, 1]) | {"geometry": ring},
        relation(1, {1: "outer"}, type="multipolygon", leisure="park"),
    ]
    points = read_points(write(json.dumps({"elements": elements})))
    assert [*points.x, *points.y] == pytest.approx([11, 50.5], abs=0.01)


@pytest.mark.parametrize(
    ("tags", "role", "is_area"),
    [
        ({"natural": "cliff"}, "boundary", False),
        ({"man_made": "embankment"}, "barriers", False),
        ({"waterway": "riverbank"}, "barriers", True),
        ({"natural": "coastline"}, "barriers", False),
        ({"natural": "coastline"}, "boundary", True),
    ],
    ids=str,
)
def test_closed_way_is_a_line_or_an_area_by_its_tags(write, tags, role, is_area):
    elements = [*corners(1, 10, 50, 11, 51), way(1, [1, 2, 3, 4, 1], **tags)]
    options = ReadOptions(role=replace(STREETS, prefix=role))
    (shape,) = read_shapes(write(json.dumps({"elements": elements})), options).geometries
    assert (shape.area > 0) == is_area
