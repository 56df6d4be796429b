from pathlib import Path

import numpy as np
import pytest
import shapely

import kdeheat
from tests.cli.conftest import at_town, read
from tests.plain import EAST, NORTH, SHAPES, UTM, local_points, lonlat, town


@pytest.mark.parametrize("kernel", SHAPES)
def test_evaluate_is_the_plain_sum_at_each_site(kernel):
    sites = town(701, seed=9)
    found = kdeheat.evaluate(town(), sites, bandwidth=500, kernel=kernel).values
    np.testing.assert_allclose(found, at_town(sites.x, sites.y, 500, kernel), rtol=1e-9)


def test_evaluate_keeps_every_row_and_column_and_text_stays_text(run, shops):
    lon, lat = lonlat(EAST, NORTH, UTM)
    rows = [
        ["id", "名", "lon", "lat"],
        ["007", "=1+1", lon, lat],
        ["8", "-5", "", ""],
        ["9", "far", -165, 0.5],
    ]
    Path("sites.csv").write_text("\n".join(",".join(map(str, row)) for row in rows), "utf8")
    summary = run("evaluate", *shops, "--at", "sites.csv", "--bandwidth", 500, "-o", "out.csv", "--json").json
    header, near, blank, far = read("out.csv")
    assert header == [*rows[0], "density"]
    assert (near[:2], blank, far[-1]) == (["007", "'=1+1"], ["8", "-5", "", "", ""], "0")
    assert float(near[-1]) == pytest.approx(at_town(EAST, NORTH))
    assert (summary["sites"], summary["blank"], summary["unit"]) == (3, 1, "weight per km²")


def test_sites_with_no_crs_are_in_that_of_the_points(run, shops):
    Path("sites.csv").write_text(f"a,b\n{EAST},{NORTH}\n")
    run(
        "evaluate",
        *shops,
        "--at",
        "sites.csv",
        "--at-x",
        "a",
        "--at-y",
        "b",
        "--bandwidth",
        500,
        "-o",
        "out.csv",
    )
    assert float(read("out.csv")[1][2]) == pytest.approx(at_town(EAST, NORTH))


def test_a_datum_given_for_the_points_holds_for_the_sites(run, data):
    def scores(name, *options):
        run("evaluate", data / "inputs" / name, "--at", data / "inputs" / name, *options, "-o", "out.csv")
        return [float(row[-1]) for row in read("out.csv")[1:]]

    np.testing.assert_allclose(scores("bd09.csv", "--src-crs", "bd09"), scores("clean.csv"), rtol=1e-3)


def test_a_site_outside_the_boundary_gets_a_blank():
    found = kdeheat.evaluate(
        town(), local_points([0, 900], [0, 0]), boundary=shapely.Point(EAST, NORTH).buffer(800)
    )
    assert np.isnan(found.values).tolist() == [False, True]
    assert "outside the boundary" in found.summary()["warnings"][0]


def test_evaluate_refuses_values_that_need_cells_and_never_overwrites_the_sites(run, shops):
    assert (
        "needs cells"
        in run("evaluate", *shops, "--at", "shops.csv", "--values", "count", "-o", "o.csv", status=2).stderr
    )
    assert "never overwritten" in run("evaluate", *shops, "--at", "o.csv", "-o", "shops.csv", status=2).stderr


def test_a_datum_in_the_header_of_the_points_holds_for_the_sites(run):
    Path("points.csv").write_text("gcj02_lng,gcj02_lat\n113.6,34.7\n")
    Path("sites.csv").write_text("lng,lat\n113.6,34.7\n")
    job = ["evaluate", "points.csv", "--at", "sites.csv", "--bandwidth", 300, "-o", "out.csv"]
    assert "--at-crs EPSG:4326" in run(*job).stderr
    assert float(read("out.csv")[1][2]) == pytest.approx(3e6 / np.pi / 300**2)
    run(*job, "--at-crs", "EPSG:4326")
    assert read("out.csv")[1][2] == "0"


@pytest.mark.parametrize(
    ("sites", "flag"),
    [
        ("x,y\n385600,6672200", "--at-crs"),
        ('place\n"60.1234, 24.1234"', "--at-xy"),
        ("a,b\n1,2", "--at-x and"),
    ],
)
def test_errors_about_the_sites_name_their_own_flags(run, samples, sites, flag):
    Path("sites.csv").write_text(sites)
    assert flag in run("evaluate", samples / "pois.csv", "--at", "sites.csv", "-o", "o.csv", status=1).stderr
