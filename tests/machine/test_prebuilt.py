"""The IR that comes with kdeheat is that of today's loops, and spares a first run numba."""

import ast
import inspect
import os
import subprocess
import sys
import zipfile
from importlib import import_module

import numpy as np
import pytest

from kdeheat.estimate.sums import stamp
from kdeheat.machine import compiler, prebuilt
from tests.machine.jobs import JOB

usable = pytest.mark.skipif(not prebuilt.is_usable(), reason="it is for a later LLVM, or another processor")


def shipped():
    """Each member's name, with the loop and the kinds of argument that its first line gives."""
    with zipfile.ZipFile(prebuilt.ARCHIVE) as archive:
        for member in archive.namelist():
            module, name, kinds = ast.literal_eval(archive.read(member).partition(b"\n")[0][2:].decode())
            yield member, inspect.unwrap(getattr(import_module(module), name)), kinds


def test_it_is_up_to_date():
    stale = [member for member, loop, kinds in shipped() if member != prebuilt.member_name(loop, kinds)]
    assert not stale, "A loop has changed. Run: make loops"


def test_a_changed_constant_or_function_is_not_found_in_it(monkeypatch):
    member, loop, kinds = next(each for each in shipped() if each[0].startswith("_stamp_band"))
    for name, value in [("RIM", 0.5), ("shape", stamp.add_to)]:
        with monkeypatch.context() as patch:
            patch.setattr(stamp, name, value)
            assert prebuilt.member_name(loop, kinds) != member


@usable
def test_a_first_run_needs_no_numba(tmp_path):
    empty = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], str(tmp_path))
    done = subprocess.run([sys.executable, "-c", JOB], env=os.environ | empty, capture_output=True, text=True)
    assert done.stdout.split()[:2] == ["50000", "False"], done.stderr


def test_numba_takes_over_from_a_damaged_archive(tmp_path, monkeypatch):
    _, loop, kinds = next(each for each in shipped() if each[0].startswith("_trial"))
    (damaged := tmp_path / "damaged.zip").write_bytes(prebuilt.ARCHIVE.read_bytes()[:1000])
    monkeypatch.setattr(prebuilt, "ARCHIVE", damaged)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    compiled, plain = np.zeros((2, 8))
    compiler.machine_code(loop, kinds)([compiled])
    loop(plain)
    np.testing.assert_allclose(compiled, plain, rtol=1e-13)
