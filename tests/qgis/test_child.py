"""Running kdeheat as the plug-in does. These need no QGIS, and so run on Windows too."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

from kdeheat import __version__
from kdeheat.qgis.child import Child, obstacle
from kdeheat.qgis.process import ChildError, Launcher, clean_variables


def sizes():
    for path in Path().iterdir():
        with contextlib.suppress(FileNotFoundError):
            yield path.stat().st_size


@pytest.fixture
def child(kdeheat_python, tmp_path, monkeypatch):
    for name in ("scratch", "out"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "out")
    feedback = Mock(**{"isCanceled.return_value": False})
    monkeypatch.setenv("LC_ALL", "en_US.ISO-8859-1")
    launcher = Launcher(clean_variables(os.environ, []), tmp_path / "scratch", lambda: feedback.isCanceled())
    return Child(str(kdeheat_python), launcher, feedback)


def test_qgis_variables_and_folders_are_left_out_and_the_rest_kept(tmp_path):
    qgis, others = tmp_path / "QGIS 3.34", [str(tmp_path / "QGIS 3.34 tools"), "/usr/bin"]
    inherited = dict.fromkeys(("PYTHONHOME", "PythonPath", "PROJ_LIB", "GDAL_DRIVER_PATH", "HOME"), "here")
    inherited["PATH"] = os.pathsep.join([str(qgis / "bin"), *others, str(qgis)])
    assert clean_variables(inherited, [str(qgis), "/usr", ""]) == {
        "HOME": "here",
        "PATH": os.pathsep.join(others),
    }


def test_text_in_any_script_reaches_the_log_whatever_the_locale(child, samples):
    assert obstacle(child.python, __version__, child.launcher) is None
    summary = child.run(["grid", "--size=50", "--out=密度.tif", "--", str(samples / "pois.csv")], [])
    assert (summary["outputs"][0], summary["unit"]) == ("密度.tif", "points per km²")
    assert child.feedback.pushConsoleInfo.call_args.args[0].endswith("密度.tif, 密度.png, 密度.qml")


def test_a_cancelled_child_that_cannot_tidy_up_leaves_only_the_files_of_others(child, samples, monkeypatch):
    others = Path(".kdeheat-0123456789ab.tif")
    others.touch()
    if sys.platform != "win32":  # where they are one and the same
        monkeypatch.setattr(subprocess.Popen, "terminate", subprocess.Popen.kill)
    child.feedback.isCanceled = lambda: any(size > 1 for size in sizes())
    with pytest.raises(ChildError, match="Cancelled"):
        child.run(["grid", "--size=15000", "--out=d.tif", "--", str(samples / "pois.csv")], ["d.tif"])
    assert list(Path().iterdir()) == [others]


def test_a_flag_that_the_child_does_not_know_is_a_mismatch(child):
    with pytest.raises(ChildError, match=r"No such option.*made by another kdeheat.*Set up kdeheat"):
        child.run(["grid", "--newer"], [])
