"""The plug-in's zip, unzipped into a new profile of real QGIS."""

import contextlib
import json
import os
import site
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from tests.real_qgis import install_plugin, qgis_environment, qgis_python

ROOT = Path(__file__).parent.parent.parent

slow = pytest.mark.skipif(not os.environ.get("KDEHEAT_TEST_SET_UP"), reason="KDEHEAT_TEST_SET_UP is not set")


def new_python(folder, *import_folders):
    """An interpreter that finds only these folders, even with -I."""
    pytest.importorskip("venv").create(folder, symlinks=sys.platform != "win32")
    paths = sysconfig.get_paths("venv", {"base": str(folder), "platbase": str(folder)})
    Path(paths["purelib"], "folders.pth").write_text("\n".join(map(str, import_folders)))
    return Path(paths["scripts"], "python.exe" if sys.platform == "win32" else "python")


@pytest.fixture(scope="session")
def python_with():
    return new_python


@pytest.fixture(scope="session")
def kdeheat_python(tmp_path_factory):
    """One that runs this checkout, wherever else kdeheat may be installed."""
    return new_python(tmp_path_factory.mktemp("python") / "kdeheat's own ä", ROOT, *site.getsitepackages())


@pytest.fixture(scope="session")
def profile(tmp_path_factory, kdeheat_python):
    """The folder of QGIS's settings."""
    folder = tmp_path_factory.mktemp("qgis")
    subprocess.run(
        [kdeheat_python, "-I", "-m", "kdeheat", "plugin", "-o", "kdeheat.zip"], cwd=folder, check=True
    )
    install_plugin(folder)
    return folder


@contextlib.contextmanager
def running_qgis(settings_folder):
    """Gives a function that calls those of inside.py, in a QGIS with that profile."""
    command = [qgis_python(), Path(__file__).with_name("inside.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    # A zone with summer time, in which a time that was converted would show.
    environment = qgis_environment(settings_folder) | {"TZ": "Europe/Helsinki"}
    with subprocess.Popen(command, env=environment, text=True, **pipes) as process:

        def call(function, *args, **keywords):
            process.stdin.write(json.dumps([function, args, keywords], default=str) + "\n")
            process.stdin.flush()
            answer = json.loads(process.stdout.readline())
            assert "traceback" not in answer, answer["traceback"]
            return answer["value"]

        try:
            yield call
        finally:
            process.kill()


@pytest.fixture(scope="session")
def session(profile):
    with running_qgis(profile) as call:
        yield call


@pytest.fixture
def qgis(session, tmp_path, monkeypatch):
    """Call a function of inside.py in a running QGIS, in the test's folder and with an empty project."""
    monkeypatch.chdir(tmp_path)
    session("start_in", tmp_path)
    return session


@pytest.fixture
def shops(tmp_path):
    """60 points in EPSG:3067, saved as shops.gpkg."""
    import geopandas

    random = np.random.default_rng(1)
    x, y = random.normal([385000, 6672000], 300, (60, 2)).T
    columns = {"n": np.arange(60), "kind": ["café", "bar", "bar"] * 20, "visits": random.integers(1, 9, 60)}
    frame = geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(x, y), crs=3067)
    frame.to_file(tmp_path / "shops.gpkg")
    return frame
