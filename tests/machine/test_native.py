import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kdeheat
from kdeheat.estimate import kernels
from kdeheat.estimate.sums import stamp
from kdeheat.machine import cache, compiler, lanes
from kdeheat.machine.fingerprint import fingerprint
from kdeheat.machine.lanes import WIDTH, angle, load, store
from kdeheat.machine.native import native
from tests.machine.jobs import JOB


@native
def _functions(y, x, out):
    for i in range(0, len(x), WIDTH):
        store(out, i, np.exp(load(x, i)))
        store(out, len(x) + i, angle(load(y, i), load(x, i)))


def test_the_vector_functions_match_numpy():
    y, x = np.random.default_rng(0).uniform(-40, 40, (2, 4000))
    y[:3], x[:3] = [0, 0, 1], [1, -1, 0]
    out = np.empty((2, 4000))
    _functions(y, x, out)
    np.testing.assert_allclose(out[0], np.exp(x), rtol=1e-13)
    np.testing.assert_allclose(out[1], np.arctan2(y, x), atol=1e-9)


def test_damaged_code_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    cache.write("loop", "key", b"source", b"code")
    assert cache.read("loop", "key", b"source") == b"code"
    assert cache.read("loop", "other key", b"source") is None
    (path,) = tmp_path.rglob("*.o")
    path.write_bytes(path.read_bytes()[:-1])
    assert cache.read("loop", "key", b"source") is None


def _stamped():
    """A row of a quartic kernel of radius 4, by newly loaded code."""
    row = np.zeros((1, 2 * WIDTH))
    arguments = [np.asarray(each) for each in (row, 0, [[0.0, 0.0, 1.0, 4.0]], 2, 1.0, 1.0)]
    kinds = tuple((each.dtype.str, each.ndim) for each in arguments)
    compiler.machine_code(stamp._stamp_band.__wrapped__, kinds)(arguments)
    return row[0, :4].tolist()


def test_kept_code_is_used_until_the_loops_source_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    quartic = [(1 - (x / 4) ** 2) ** 2 for x in range(4)]
    assert _stamped() == quartic
    monkeypatch.setattr(compiler, "_compile", lambda *_: 1 / 0)
    assert _stamped() == quartic
    monkeypatch.setattr(stamp, "RIM", 0.5)
    with pytest.raises(ZeroDivisionError):
        _stamped()


def test_the_fingerprint_follows_what_a_loop_calls_and_nothing_else(monkeypatch):
    loop = stamp._stamp_band.__wrapped__
    before = fingerprint(loop)
    monkeypatch.setattr(kernels, "GAUSSIAN_REACH", 5.0)
    assert fingerprint(loop) == before
    code = kernels.shape.__code__
    edited = code.replace(co_consts=tuple(-0.6 if each == -0.5 else each for each in code.co_consts))
    for edit in [(kernels.shape, "__code__", edited), (kernels, "TRIANGULAR", -3), (lanes, "WIDTH", 4)]:
        with monkeypatch.context() as patch:
            patch.setattr(*edit)
            assert fingerprint(loop) != before


@pytest.mark.parametrize("has_home", [True, False])
def test_it_works_where_the_install_folder_takes_no_cache(tmp_path, has_home):
    """A file in a folder's place stops even root from writing there."""
    package = tmp_path / "kdeheat"
    compiled = shutil.ignore_patterns("__pycache__", "prebuilt.zip")
    shutil.copytree(Path(kdeheat.__file__).parent, package, ignore=compiled)
    for marker in list(package.rglob("__init__.py")):
        marker.with_name("__pycache__").touch()
    if not has_home:
        (tmp_path / "home").touch()
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "home"), "NUMBA_CACHE_DIR": ""}

    def job():
        done = subprocess.run(
            [sys.executable, "-c", JOB],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        return done.stdout.strip()

    assert job() == f"50000 True {package / '__init__.py'}"
    if has_home:
        assert job().startswith("50000 False")
