"""Files that could give a wrong map in silence, each run through the command."""

import json
from pathlib import Path

import pytest

FAULTS = Path(__file__).parent.parent / "data" / "faults"
CASES = json.loads((FAULTS / "expected.json").read_text("utf-8"))


def command(name):
    return ["grid", FAULTS / name, *CASES[name].get("args", []), "--out", "d.tif", "--no-png", "--json"]


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "points" in case])
def test_the_map_is_right_or_is_warned_of(run, name):
    case, summary = CASES[name], run(*command(name)).json
    assert summary["points"] == case["points"]
    if "near" in case:
        assert list(summary["peak"].values()) == pytest.approx(case["near"], abs=case.get("within", 0.1))
    if "warns" in case:
        assert any(case["warns"] in warning for warning in summary["warnings"])


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "error" in case])
def test_the_file_is_refused_with_the_cause(run, name):
    assert CASES[name]["error"] in run(*command(name), status=1).stderr
    assert not Path("d.tif").exists()
