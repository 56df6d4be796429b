"""Where nothing can be compiled, the values are the same, and the user is told."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import kdeheat
from kdeheat.analysis import peaks
from kdeheat.estimate.kernels import KERNELS
from kdeheat.machine import native

BROKEN_NUMBA = """
import numba.np.arrayobj, kdeheat.cli, kdeheat.machine.prebuilt
kdeheat.machine.prebuilt.ARCHIVE = "none.zip"
del numba.np.arrayobj.populate_array
kdeheat.cli.main()
"""

RANDOM = np.random.default_rng(0)
POINTS = kdeheat.Points(*RANDOM.uniform([10, 50], [10.02, 50.012], (200, 2)).T, RANDOM.uniform(1, 3, 200))
L_SHAPE = [[10, 50], [10.02, 50], [10.02, 50.006], [10.01, 50.006], [10.01, 50.012], [10, 50.012], [10, 50]]


@pytest.fixture
def both_ways(monkeypatch):
    def compute(job):
        compiled = job()
        with monkeypatch.context() as patch:
            patch.setattr(native, "_obstacle", "this is a test")
            patch.setattr(native, "_code", lambda *_: None)
            plain = job()
            assert sum("No compiled code" in warning for warning in plain.summary()["warnings"]) == 1
        return compiled, plain

    return compute


@pytest.mark.parametrize("method", ["planar", "geodesic"])
@pytest.mark.parametrize(
    "options",
    [
        *({"kernel": name, "edge": "renormalize"} for name in KERNELS if name != "biweight"),
        {"edge": "linear"},
        {"edge": "diggle", "adaptive": True},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_maps_with_a_boundary_are_the_same(both_ways, tmp_path, method, options):
    (boundary := tmp_path / "l.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [L_SHAPE]}))
    compiled, plain = both_ways(
        lambda: kdeheat.density(POINTS, bandwidth=150, size=40, method=method, boundary=boundary, **options)
    )
    # With bandwidths that vary, the two cut the boundary into different pieces.
    tolerance = 1e-3 if options.get("adaptive") else 1e-6
    np.testing.assert_allclose(
        plain.values, compiled.values, rtol=0, atol=tolerance * np.nanmax(compiled.values)
    )


def test_sites_are_the_same_over_distances_that_feel_the_earths_curve(both_ways):
    far = kdeheat.Points(*RANDOM.uniform(-30, 30, (2, 700)))
    compiled, plain = both_ways(lambda: kdeheat.evaluate(far, far, bandwidth="2000km", method="geodesic"))
    np.testing.assert_allclose(plain.values, compiled.values, rtol=1e-12)


def test_a_loop_with_no_other_way_runs_as_python(both_ways, monkeypatch):
    monkeypatch.setattr(peaks, "_COMPILE_FROM_CELLS", 0)
    raster = kdeheat.density(POINTS, bandwidth=150, size=40)
    compiled, plain = both_ways(lambda: kdeheat.hotspots(raster))
    assert len(plain) > 1
    assert plain.properties == compiled.properties


@pytest.mark.parametrize(
    ("start", "environment", "cause"),
    [
        (["-m", "kdeheat"], {"NUMBA_DISABLE_JIT": "1"}, "NUMBA_DISABLE_JIT is set"),
        (["-c", BROKEN_NUMBA], {}, "numba failed (ImportError"),
    ],
    ids=["switched off", "broken"],
)
def test_a_large_job_is_done_all_the_same(tmp_path, start, environment, cause):
    places = RANDOM.uniform(500_000, 503_000, (30_000, 2))
    np.savetxt(tmp_path / "p.csv", places, "%.1f", ",", header="x,y", comments="")
    options = ["--src-crs", "32633", "--bandwidth", "300", "--res", "30", "--values", "count", "--json"]
    folders = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], str(tmp_path))
    done = subprocess.run(
        [sys.executable, *start, "grid", tmp_path / "p.csv", "--out", tmp_path / "d.tif", *options],
        env=os.environ | folders | environment,
        capture_output=True,
        check=True,
    )
    assert [cause in warning for warning in json.loads(done.stdout)["warnings"]] == [True]
    assert kdeheat.read_raster(tmp_path / "d.tif").values.sum() == pytest.approx(30_000, rel=1e-4)
