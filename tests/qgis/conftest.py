"""The plug-in's zip, unzipped into a new profile of real QGIS."""

import json
import site
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.real_qgis import install_plugin, qgis_environment, qgis_python

ROOT = Path(__file__).parent.parent.parent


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


@pytest.fixture(scope="session")
def session(profile):
    command = [qgis_python(), Path(__file__).with_name("inside.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=qgis_environment(profile), text=True, **pipes) as process:
        yield process
        process.kill()


@pytest.fixture
def qgis(session, tmp_path, monkeypatch):
    """Call a function of inside.py in a running QGIS, in the test's folder and with an empty project."""
    monkeypatch.chdir(tmp_path)

    def call(function, *args, **keywords):
        session.stdin.write(json.dumps([function, args, keywords], default=str) + "\n")
        session.stdin.flush()
        answer = json.loads(session.stdout.readline())
        assert "traceback" not in answer, answer["traceback"]
        return answer["value"]

    call("start_in", tmp_path)
    return call
