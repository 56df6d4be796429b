"""How legends and sentences read: rates, small densities, and the user's own words."""

import geopandas
import numpy as np
import pytest
from shapely import box

import kdeheat
from kdeheat.maps.legend import legend_of
from kdeheat.maps.units import Quantity
from kdeheat.surface import Contrast
from tests.maps.page.pages import data_in, scene_of
from tests.surfaces import cells_in, hills, raster_of, scale_of


def rates(overall, column=None):
    contrast = Contrast(overall, "cases.csv", "pop.tif", 10, control_weight_column=column, min_points=5)
    unit = "cases per unit of pop.tif"
    return raster_of(hills(peak=5 * overall), values="ratio", area_unit=None, unit=unit, contrast=contrast)


@pytest.mark.parametrize(
    ("overall", "column", "title", "middle"),
    [
        (0.027, None, "cases per 1,000 people", "21.6 to 33.75: 27 overall"),
        (0.0004, "POP2020", "cases per 100,000 people", "32 to 50: 40 overall"),
        (0.2, "households", "cases per 1,000 households", "160 to 250: 200 overall"),
        (4, None, "cases per person", "3.2 to 5: 4 overall"),
    ],
)
def test_a_rate_is_read_per_so_many_people(overall, column, title, middle):
    raster = rates(overall, column)
    legend = legend_of(scale_of(raster), raster)
    assert (legend.title, legend.entries[3].text) == (title, middle)


def test_a_rate_keeps_its_cells_and_is_the_same_in_the_summary_and_the_style(run, tmp_path):
    people = raster_of(np.full((20, 20), 25.0), res=(100, 100))
    kdeheat.Raster.from_array(people.values, people.grid).write("pop.tif")
    x, y = np.meshgrid(385_050 + 100 * np.arange(20), 6_671_100 + 200 * np.arange(10))
    np.savetxt("cases.csv", np.c_[x.ravel(), y.ravel()], delimiter=",", header="x,y", comments="")
    arguments = ["--src-crs", 32635, "--values", "ratio", "--bandwidth", 300, "--like", "pop.tif"]
    said = run("ratio", "cases.csv", "--over", "pop.tif", *arguments, "-o", "r.tif").stderr
    assert "Overall    20 per 1,000 people" in said
    assert "per unit of" not in said + run("hotspots", "r.tif").stderr
    assert cells_in("r.tif")[0, 10, 10] == pytest.approx(200 / 10_000, rel=0.01)
    assert "below 5 cases per 1,000 people" in (tmp_path / "r.qml").read_text("utf8")


@pytest.mark.parametrize(
    ("unit", "least", "title", "label"),
    [
        ("points per km²", 0.0007, "points per 1,000 km²", "0.7"),
        ("points per km²", 0.07, "points per km²", "0.07"),
        ("points per m²", 7e-6, "points per 1,000,000 m²", "7"),
        ("cost per head per acre per day", 0.0007, "cost per head per 1,000 acres per day", "0.7"),
        ("points per km of street", 0.0007, "points per 1,000 km of street", "0.7"),
        ("probability per km²", 0.0007, "probability per km²", "0.0007"),
        ("sales per hat", 0.0007, "sales per hat", "0.0007"),
    ],
)
def test_a_small_density_is_read_per_a_larger_area(unit, least, title, label):
    shown = Quantity(unit).readable(least)
    assert (shown.title, shown.labels([least])) == (title, [label])


@pytest.mark.parametrize(
    ("title", "label", "warns"),
    [
        ("Punkte je 1.000 km²", "0.4 to 0.7", False),
        ("points pour 100 000 km²", "40 to 70", False),
        ("每1000平方公里", "0.4 to 0.7", False),
        ("Punkte je km², 2010", "0.0004 to 0.0007", True),
    ],
)
def test_the_numbers_follow_the_users_title(title, label, warns):
    scene, warnings = scene_of(raster_of(hills(peak=0.001))).reworded(title, None, False)
    assert (scene.legend.title, scene.legend.entries[1].label) == (title, label)
    assert bool(warnings) == warns


def test_a_page_takes_the_users_words_in_every_set_of_classes(tmp_path):
    words = {"legend_title": "Läden", "caption": "Quelle: <OSM>", "plain_legend": True}
    kdeheat.render(raster_of(hills(peak=3000)), html=tmp_path / "m.html", max=2000, **words)
    classes = data_in(tmp_path / "m.html")["classes"]
    assert classes[0]["entries"][-1]["label"] == "≥ 1\u202f800"
    assert {each["title"] for each in classes} == {"Läden"}
    texts = [
        text for each in classes for entry in each["entries"] for text in (entry["label"], entry["meaning"])
    ]
    assert not any(map(str.isalpha, "".join(filter(None, texts))))
    page = (tmp_path / "m.html").read_text("utf8")
    assert "<p>Quelle: &lt;OSM&gt;</p>" in page
    assert "Quartic" not in page
    assert "GeoNames" in page


@pytest.mark.parametrize(
    ("title", "label", "warning"),
    [
        ("Delikte je 1.000 Einwohner", "20 to 50", None),
        ("Crimes per 100,000 residents", "2,000 to 5,000", None),
        ("Crimes per resident", "0.02 to 0.05", "the numbers are per person, and not per 1,000 people"),
    ],
)
def test_the_rate_of_zones_follows_the_users_title(tmp_path, title, label, warning):
    wards = geopandas.GeoDataFrame(
        {"people": [100, 100]}, geometry=[box(0, 0, 500, 500), box(500, 0, 1000, 500)], crs="EPSG:3857"
    )
    points = kdeheat.Points([100, 200, 300, 700], [100] * 4, crs="EPSG:3857")
    files = {"out": tmp_path / "z.csv", "html": tmp_path / "z.html"}
    zones = kdeheat.zones(points, wards, per="people", breaks=[20, 50], legend_title=title, **files)
    assert data_in(files["html"])["classes"][0]["entries"][1]["label"] == label
    about_title = [each for each in zones.warnings if "--legend-title" in each]
    assert [warning in each for each in about_title] == ([True] if warning else [])
