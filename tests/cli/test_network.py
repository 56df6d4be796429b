import json
import re
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely

CRS = "EPSG:32635"
OSM = """<osm version="0.6">
<node id="1" lon="27" lat="60"/><node id="2" lon="27.002" lat="60"/><node id="3" lon="27.004" lat="60"/>
<node id="4" lon="27.002" lat="60.001"/>
<node id="5" lon="27.004" lat="60.001"><tag k="shop" v="bakery"/></node>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/>
  <tag k="highway" v="primary"/><tag k="name" v="Rantatie"/></way>
<way id="2"><nd ref="2"/><nd ref="4"/>
  <tag k="highway" v="footway"/><tag k="FIXME" v="a"/><tag k="fixme" v="b"/></way>
<way id="3"><nd ref="4"/><nd ref="5"/><tag k="waterway" v="ditch"/></way>
</osm>"""


@pytest.fixture
def reference(data):
    folder = data / "reference" / "network"
    return (
        folder / "points.csv",
        "--src-crs",
        CRS,
        "--streets",
        folder / "streets.geojson",
        "--bandwidth",
        300,
    )


@pytest.fixture
def helsinki(samples):
    return samples / "pois.csv", "--streets", samples / "helsinki_streets.geojson"


def save_streets(name, /, *lines, **columns):
    shapes = [shapely.LineString(np.array(line) + np.array([500_000, 6_000_000])) for line in lines]
    geopandas.GeoDataFrame(columns, geometry=shapes, crs=CRS).to_file(name)
    return "--streets", name


def save_points(*places):
    Path("points.csv").write_text("x,y\n" + "".join(f"{500_000 + x},{6_000_000 + y}\n" for x, y in places))
    return "points.csv", "--src-crs", CRS


@pytest.mark.parametrize("junctions", ["shortest", "split", "continuous"])
def test_the_pieces_hold_spatstat_s_values(run, data, reference, junctions):
    run("network", *reference, "--junctions", junctions, "--piece", "45m", "--out", "out.gpkg")
    pieces = geopandas.read_file("out.gpkg")
    expected = np.genfromtxt(data / "reference/network/expected.csv", delimiter=",", names=True)
    middles = pieces.interpolate(0.5, normalized=True)
    sites, found = shapely.STRtree(middles).query(
        shapely.points(expected["x"], expected["y"]), "dwithin", 1e-6
    )
    assert len(sites) > 20
    assert (
        np.abs(pieces.density.to_numpy()[found] - expected[junctions][sites]).max()
        < 1e-9 * pieces.density.max()
    )


def test_both_formats_hold_the_same_pieces_and_the_whole_weight(run, reference):
    summary = run("network", *reference, "--out", "a.gpkg", "--json").json
    run("network", *reference, "--out", "b.geojson")
    package, lonlat = geopandas.read_file("a.gpkg"), geopandas.read_file("b.geojson")
    assert list(package) == list(lonlat) == ["edge", "length_m", "density", "geometry"]
    assert (package.crs, lonlat.crs, package.edge.dtype.kind) == (CRS, "EPSG:4326", "i")
    assert package.density.tolist() == lonlat.density.tolist()
    assert package.geom_equals_exact(lonlat.to_crs(CRS), 0.002).all()
    assert package.length_m.to_numpy() == pytest.approx(package.length.to_numpy())
    assert package.length_m.max() <= 10
    assert package.density @ package.length_m / 1000 == pytest.approx(6, rel=1e-3)
    assert summary["weight_on_streets"] == pytest.approx(package.density @ package.length_m / 1000)
    assert (summary["parts"], summary["pieces"], summary["max"]) == (2, len(package), package.density.max())
    assert (summary["unit"], summary["outputs"]) == ("points per km of street", ["a.gpkg", "a.qml"])


def test_the_summary_names_the_densest_stretches(run, helsinki):
    result = run("network", *helsinki, "--out", "out.geojson")
    pieces = geopandas.read_file("out.geojson")
    top = pieces.loc[pieces.density.idxmax()]
    assert result.stdout.splitlines()[1].split()[:3] == ["1", top["name"], f"{top.density:.1f}"]
    assert re.search(r"Points +1,481 used, skipped: 29 too far from a street", result.stderr)


def test_categories_add_up_to_the_whole(run, helsinki):
    options = *helsinki, "--bandwidth", 100, "--out", "out.gpkg"
    run("network", *options, "--where", "category=restaurant")
    restaurants = geopandas.read_file("out.gpkg").density.to_numpy()
    summary = run("network", *options, "--by", "category", "--top", 1, "--json").json
    pieces = geopandas.read_file("out.gpkg")
    assert [band["name"] for band in summary["bands"]] == ["restaurant", "(other)"]
    assert pieces.density_restaurant.to_numpy() == pytest.approx(restaurants)
    assert pieces.density.to_numpy() == pytest.approx(restaurants + pieces.density_other.to_numpy())


@pytest.mark.parametrize("name", ["city.osm", "city.osm.pbf"])
def test_openstreetmap_gives_its_highway_ways(run, name):
    Path("city.osm").write_text(OSM)
    if name.endswith(".pbf"):
        osmium = pytest.importorskip("osmium")
        with osmium.SimpleWriter(name) as writer:
            for element in osmium.FileProcessor("city.osm"):
                writer.add(element)
    Path("points.csv").write_text("lon,lat\n27.001,60.0001\n")
    options = "points.csv", "--streets", name, "--out", "out.gpkg", "--json"
    summary = run("network", *options).json
    assert (summary["streets"], summary["parts"], summary["stretches"][0]["street"]) == (2, 1, "Rantatie")
    assert {"highway", "FIXME", "fixme_1"} < set(geopandas.read_file("out.gpkg"))
    assert run("network", *options, "--streets-where", "highway!=footway").json["streets"] == 1


def test_streets_can_be_chosen_by_layer_and_given_a_crs(run):
    save_streets("city.gpkg", [(0, 0), (200, 0)])
    rails = [shapely.LineString([(500_000, 6_000_050), (500_070, 6_000_050)])]
    geopandas.GeoSeries(rails, crs="EPSG:3067").to_file("city.gpkg", layer="rails")
    options = *save_points((50, 5)), "--streets", "city.gpkg", "--out", "out.gpkg", "--json"
    assert "--streets-layer" in run("network", *options, status=1).stderr
    summary = run("network", *options, "--streets-layer", "rails", "--streets-crs", CRS).json
    assert (summary["crs"], summary["length_km"], summary["mean_snap_m"]) == (CRS, 0.07, 45)


def test_streets_that_lack_their_crs_ask_for_it(run, samples):
    streets = save_streets("roads.shp", [(0, 0), (200, 0)])
    Path("roads.prj").unlink()
    assert "--streets-crs" in run("network", samples / "pois.csv", *streets, "-o", "o.gpkg", status=1).stderr


def test_what_is_mended_is_said(run):
    main = [(0, 0), (100, 0), (100, 0), (200, 0)]
    streets = save_streets("roads.gpkg", main, [(50, 0.04), (50, 90)], [(200, 0), (100, 0)], [(9, 9), (9, 9)])
    summary = run("network", *save_points((50, 5)), *streets, "--out", "out.gpkg", "--json").json
    assert (summary["parts"], summary["length_km"], summary["warnings"]) == (1, pytest.approx(0.29), [])
    assert list(summary["mended"].values()) == [1, 1, 1, 1, 0, 0]
    for words in (
        "Joined streets at 1 place",
        "100 m of 1 street",
        "1 street with no length",
        "1 repeated vertex",
    ):
        assert words in " ".join(summary["notes"])


def test_crossings_with_no_vertex_are_bridges_until_they_are_joined(run):
    streets = save_streets("roads.gpkg", [(-200, 0), (200, 0)], [(0, -200), (0, 200)], kind=["a", "b"])
    options = *save_points((20, 1)), *streets, "--bandwidth", 100, "--out", "out.gpkg", "--json"
    apart = run("network", *options).json
    assert (apart["parts"], "--join-crossings" in apart["warnings"][0]) == (2, True)
    assert not geopandas.read_file("out.gpkg").query("kind == 'b'").density.any()
    joined = run("network", *options, "--join-crossings").json
    assert (joined["parts"], joined["warnings"]) == (1, [])
    assert geopandas.read_file("out.gpkg").query("kind == 'b'").density.any()


def test_points_far_from_a_street_are_counted_or_refused(run):
    options = (
        *save_points((50, 5), (60, 150)),
        *save_streets("roads.gpkg", [(0, 0), (200, 0)]),
        "--out",
        "out.gpkg",
    )
    summary = run("network", *options, "--json").json
    assert (summary["points"], summary["total_weight"], summary["skipped"]) == (
        1,
        1,
        {"too far from a street": 1},
    )
    assert run("network", *options, "--snap", "0.2km", "--json").json["points"] == 2
    assert "--strict forbids" in run("network", *options, "--strict", status=1).stderr
    assert "No point lies within 1 m" in run("network", *options, "--snap", 1, status=1).stderr


@pytest.mark.parametrize(("length", "told"), [(5, "notes"), (60, "warnings")])
def test_a_stray_bit_of_street_makes_no_hot_spot_in_silence(run, length, told):
    streets = save_streets("roads.gpkg", [(0, 0), (900, 0)], [(400, 40), (400 + length, 40)])
    summary = run(
        "network", *save_points((402, 39)), *streets, "--bandwidth", 200, "--out", "o.gpkg", "--json"
    ).json
    assert "joins no other" in summary[told][0]
    assert (summary["max"] < 5) == (told == "notes")


@pytest.mark.parametrize("name", ["out.gpkg", "out.geojson"])
def test_attributes_survive_whatever_they_are_called(run, name):
    columns = {
        "fid": [7],
        "geom": ["x"],
        "Density": [1.5],
        "name": ['<"Öl" 100%>'],
        "lit": [True],
        "no": [np.nan],
    }
    streets = save_streets("roads.fgb", [(0, 0), (30, 0)], **columns)
    result = run("network", *save_points((5, 5)), *streets, "--out", name)
    assert '"Density" is kept as "Density_1"' in result.stderr
    rows = geopandas.read_file(name)[["fid", "geom", "Density_1", "name", "lit"]].to_numpy().tolist()
    assert rows == [[7, "x", 1.5, '<"Öl" 100%>', True]] * 3


def test_the_figure_and_the_page_have_the_classes_of_the_style(run, helsinki):
    options = "--classify", "volume", "--figure", "map.svg", "--html", "map.html"
    run("network", *helsinki, "--out", "out.geojson", *options)
    labels = re.findall(r'label="(.*?): ', Path("out.qml").read_text("utf8"))
    figure, page = Path("map.svg").read_text("utf8"), Path("map.html").read_text("utf8")
    assert len(labels) == 4
    for words in (*labels, "points per km of street", "of the coloured length"):
        assert words in figure
        assert words in page


def test_no_style_lands_on_the_streets_themselves(run):
    streets = save_streets("roads.gpkg", [(0, 0), (200, 0)])
    assert "has no style" in run("network", *save_points((5, 5)), *streets, "--out", "roads.geojson").stderr
    assert not Path("roads.qml").exists()
    assert json.loads(Path("roads.geojson").read_text())["features"]


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--out", "out.tif"], 2, "--out must end in"),
        (["--junctions", "heat"], 2, "normalized, shortest, split, continuous"),
        (["--bandwidth", "cv"], 2, "is not supported"),
        (["--junctions", "continuous", "--bandwidth", "2km"], 2, "--junctions normalized"),
        (["--streets", "missing.gpkg"], 1, "missing.gpkg"),
        (["--streets-where", "highway=motorway"], 1, "--streets-where"),
        (["--animate", "film.gif"], 2, "only one"),
    ],
)
def test_bad_input_gets_a_short_message_and_writes_nothing(run, helsinki, options, status, message):
    assert message in run("network", *helsinki, "--out", "out.gpkg", *options, status=status).stderr
    assert not list(Path().iterdir())


def test_grid_lines_gives_km_per_km2(run, samples):
    streets = samples / "helsinki_streets.geojson"
    result = run("grid", streets, "--lines", "--res", 10, "--out", "lines.tif")
    km = geopandas.read_file(streets).to_crs(CRS).length.sum() / 1000
    assert re.search(rf"Lines +744 used, {km:.1f} km in all.*Unit +km per km²", result.stderr, re.DOTALL)
    run("render", "lines.tif", "--figure", "lines.svg")
    assert "744 lines" in Path("lines.svg").read_text("utf8")
    assert "has no lines" in run("grid", samples / "pois.csv", "--lines", "--out", "no.tif", status=1).stderr
