import numpy as np
import pytest
import shapely
from scipy import integrate, stats

import kdeheat
from tests.cli.conftest import read
from tests.plain import EAST, GEOD, NORTH, SHAPES, centres, town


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
