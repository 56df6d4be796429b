import csv
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy import integrate, stats

import kdeheat
from tests.plain import EAST, GEOD, NORTH, SHAPES, UTM, centres, local_points, lonlat, plain_sum, town


def read(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.fixture
def shops(run):
    points = town()
    np.savetxt(
        "shops.csv",
        np.transpose([points.x, points.y, points.weights]),
        "%.17g",
        ",",
        header="x,y,weight",
        comments="",
    )
    return "shops.csv", "--src-crs", UTM


def at_town(x, y, bandwidth=500, kernel="quartic"):
    return plain_sum(x, y, town().x, town().y, town().weights, bandwidth, kernel)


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


@pytest.mark.parametrize("kernel", SHAPES)
@pytest.mark.parametrize("method", ["planar", "geodesic"])
def test_draws_follow_the_kernel(kernel, method):
    drawn = kdeheat.simulate(
        kdeheat.Points([15], [70]), 20_000, seed=1, bandwidth=900, kernel=kernel, method=method
    )
    azimuths, _, distances = GEOD.inv(
        np.full(20_000, 15), np.full(20_000, 70), drawn.points.x, drawn.points.y
    )
    u = np.linspace(0, 6, 60_001)
    within = integrate.cumulative_trapezoid(2 * np.pi * u * SHAPES[kernel](u), u, initial=0)
    assert stats.kstest(distances / 900, lambda d: np.interp(d, u, within)).pvalue > 0.01
    assert stats.kstest(azimuths, "uniform", (-180, 360)).pvalue > 0.01


@pytest.mark.parametrize("edge", ["none", "renormalize", "diggle", "linear"])
def test_draws_follow_the_corrected_raster(edge):
    options = {
        "bandwidth": 900,
        "adaptive": True,
        "boundary": shapely.box(EAST, NORTH, EAST + 2000, NORTH + 2000),
        "edge": edge,
    }
    raster, drawn = (
        kdeheat.density(town(), res=10, **options),
        kdeheat.simulate(town(), 30_000, seed=2, **options).points,
    )
    blocks = [np.arange(0, 2001, 400) + start for start in (EAST, NORTH)]
    expected = np.histogram2d(
        *(axis.ravel() for axis in centres(raster)), blocks, weights=raster.values.ravel()
    )[0]
    found = np.histogram2d(drawn.x, drawn.y, blocks)[0]
    assert found.sum() == 30_000
    expected *= 30_000 / expected.sum()
    assert np.all(np.abs(found - expected) <= 4 * np.sqrt(expected) + 1)


def test_a_seed_repeats_the_draws_and_the_columns_follow_the_crs(run, shops, samples):
    def drawn(*arguments):
        summary = run("simulate", *arguments, "-n", 50, "-o", "new.csv", "--json").json
        return summary["seed"], read("new.csv")

    seed, rows = drawn(*shops)
    assert (rows[0], len(rows)) == (["x", "y"], 51)
    assert drawn(*shops, "--seed", seed)[1] == rows != drawn(*shops, "--seed", seed + 1)[1]
    assert drawn(samples / "pois.csv")[1][0] == ["lon", "lat"]
    assert "-n must be" in run("simulate", *shops, "-n", 0, "-o", "new.csv", status=2).stderr


def test_draws_are_written_in_the_inputs_datum(run, data):
    run(
        "simulate",
        data / "inputs" / "bd09.csv",
        "--src-crs",
        "bd09",
        "--bandwidth",
        1,
        "-n",
        5,
        "-o",
        "new.csv",
    )
    given = kdeheat.read_points(data / "inputs" / "bd09.csv")
    for lon, lat in np.array(read("new.csv")[1:], float):
        assert np.hypot(given.x - lon, given.y - lat).min() < 2e-5


def test_bandwidth_lists_what_grid_would_choose_with_its_held_out_likelihood(run, shops):
    rules = run("bandwidth", *shops, "--kernel", "triweight", "--json").json["rules"]
    assert [rule["rule"] for rule in rules] == ["arcgis", "scott", "silverman", "cv", "cv-likelihood"]
    points = town()
    weights = points.weights
    distances = np.hypot(points.x - np.median(points.x), points.y - np.median(points.y))
    uniform = 1e6 / (3 * np.quantile(distances, 0.9)) ** 2
    for rule in rules:
        chosen = kdeheat.density(
            points, bandwidth=rule["rule"], kernel="triweight", size=8
        ).recipe.bandwidth_m
        assert rule["bandwidth_m"] == pytest.approx(chosen)
        others = at_town(points.x, points.y, rule["sd_m"], "gaussian") - weights * 1e6 / (
            2 * np.pi * rule["sd_m"] ** 2
        )
        held_out = np.average(
            np.log(0.99 * others / (weights.sum() - weights) + 0.01 * uniform), weights=weights
        )
        assert rule["log_likelihood"] == pytest.approx(held_out, abs=2e-3)
    assert max(rules, key=lambda rule: rule["log_likelihood"])["rule"] == "cv-likelihood"
    assert run("bandwidth", *shops).stdout.splitlines()[0].split() == [
        "rule",
        "bandwidth",
        "sd",
        "log-likelihood",
    ]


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
