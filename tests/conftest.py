import json
import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from kdeheat.cli import cli
from kdeheat.machine import compiler
from kdeheat.machine.native import fallback_warnings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture
def data():
    return ROOT / "tests" / "data"


@pytest.fixture
def samples():
    return ROOT / "sample_data"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in an empty folder and check its exit status. With --json, `.json` is what it printed."""
    monkeypatch.chdir(tmp_path)

    def invoke(*args, status=0, stdin=None):
        result = CliRunner().invoke(cli, [str(arg) for arg in args], input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        if "--json" in args and status == 0:
            result.json = json.loads(result.stdout)
        return result

    return invoke


@pytest.fixture(autouse=True)
def _loops_compile():
    """A loop that numba refuses, or whose code cannot be kept, would still pass its tests, but slowly."""
    found, outside_calls = [], compiler._outside_calls
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiler, "_outside_calls", lambda module: found.extend(outside_calls(module)) or found)
        yield
    assert not found
    assert os.environ.get("NUMBA_DISABLE_JIT") or not fallback_warnings()
