"""Each sample form gives the points of clean.csv, or the error that it should."""

import json
from pathlib import Path

import numpy as np
import pytest

from kdeheat import InputError, read_points
from kdeheat.geo.transform import to_lonlat

INPUTS = Path(__file__).parent.parent / "data" / "inputs"
EXPECTED = json.loads((INPUTS / "expected.json").read_text("utf-8"))


def read(name):
    args = EXPECTED[name]["args"]
    keywords = {flag[2:].replace("-", "_"): value for flag, value in zip(args[::2], args[1::2], strict=True)}
    return read_points(INPUTS / name, **keywords)


@pytest.mark.parametrize("name", [name for name, case in EXPECTED.items() if "points" in case])
def test_sample_gives_the_clean_points(name):
    clean = np.loadtxt(INPUTS / "clean.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3), encoding="utf-8")
    points = read(name)
    found = np.column_stack([*to_lonlat(points.x, points.y, points.crs), points.weights])
    np.testing.assert_allclose(found, clean, rtol=0, atol=4e-7)
    assert sum(points.report.skipped.values()) == EXPECTED[name]["skipped"]
    assert bool(points.report.warnings) == EXPECTED[name].get("warns", False)


@pytest.mark.parametrize("name", [name for name, case in EXPECTED.items() if "error" in case])
def test_sample_is_refused_with_its_cause(name):
    with pytest.raises(InputError, match=EXPECTED[name]["error"]):
        read(name)
