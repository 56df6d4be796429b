"""The private environment, made for real from a folder of one small wheel. These need no QGIS."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from unittest.mock import Mock

import pytest

from kdeheat.qgis import environment
from kdeheat.qgis.environment import PrivateEnvironment
from kdeheat.qgis.interpreter import Interpreter, qgis_interpreter
from kdeheat.qgis.pip_install import explained
from kdeheat.qgis.process import ChildError, clean_variables
from tests.qgis.conftest import slow

THIS_PYTHON = Interpreter(Path(sys.executable))


def require(private, **changes):
    requirements = {"python": "3.11", "packages": ["tiny>=1"], "places": []} | changes
    (private.plugin_folder / "requirements.json").write_text(json.dumps(requirements))


@pytest.fixture
def private(tmp_path):
    """For a plug-in whose kdeheat needs only the package `tiny`."""
    made = PrivateEnvironment(tmp_path / "Åsa's profile", tmp_path / "plug-in ä")
    package = made.plugin_folder / "library" / "kdeheat"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("from tiny import density")
    require(made)
    return made


@pytest.fixture
def make(private, tmp_path):
    with zipfile.ZipFile(tmp_path / "tiny-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("tiny.py", "density = 7")
        wheel.writestr("tiny-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: tiny\nVersion: 1\n")
        wheel.writestr("tiny-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr("tiny-1.dist-info/RECORD", "")
    pip = {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": tmp_path.as_uri()}

    def call(base=THIS_PYTHON, **choices):
        feedback = Mock(**{"isCanceled.return_value": False})
        return private.make(base, clean_variables(os.environ, []) | pip, feedback, **choices)

    return call


@slow
def test_it_is_made_kept_through_failures_and_outdated_by_new_requirements(private, make, monkeypatch):
    (private.folder / "venv-killed" / "bin").mkdir(parents=True)
    assert private.python() is None
    python = make(places=True)
    assert private.python() == python
    asked = [python, "-I", "-c", "import kdeheat; print(kdeheat.density)"]
    assert subprocess.run(asked, capture_output=True, text=True).stdout.strip() == "7"

    monkeypatch.setattr(environment, "_add_pip", Mock(side_effect=OSError(28, "No space left on device")))
    with pytest.raises(ChildError, match=r"No space left on device\. Free some space"):
        make()
    assert list(private.folder.iterdir()) == [python.parent.parent]
    assert private.python() == python

    require(private, packages=["tiny>=2"])
    assert private.python() is None
    assert private.has_places()


def test_a_python_that_is_too_old_or_is_none_gets_a_remedy(private, make, tmp_path):
    require(private, python="3.100")
    with pytest.raises(ChildError, match=r"needs Python 3\.100 or later.*newer QGIS.*python\.org"):
        make()
    with pytest.raises(ChildError, match=r"Cannot start.*python\.org"):
        make(Interpreter(tmp_path / "gone"))
    assert not any(private.folder.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in is a shell script")
def test_a_python_with_no_venv_gets_a_remedy(private, make, tmp_path):
    (python := tmp_path / "python").write_text(
        '#!/bin/sh\n[ "$2" = -c ] && echo 3.11 && exit\necho "No module named venv"; exit 1\n'
    )
    python.chmod(0o755)
    with pytest.raises(ChildError, match=r"No module named venv.*python3-venv"):
        make(Interpreter(python))
    assert not any(private.folder.iterdir())


def test_too_little_space_is_said_before_any_download(private, make, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: Mock(free=300 * 10**6))
    with pytest.raises(ChildError, match=r"needs [\d,]+ MB.*300 MB are free\. Free some space"):
        make()
    assert not any(private.folder.iterdir())


@pytest.mark.parametrize(
    ("printed", "remedy"),
    [
        ("Could not install packages due to an OSError: [Errno 28] No space left on device", "disk is full"),
        (
            "Retrying (Retry(total=0)) after 'NewConnectionError'\nNo matching distribution found",
            "Connect to",
        ),
        ("Retrying (Retry(total=0)) after 'ProxyError('Cannot connect to proxy.')'", "The proxy"),
        ("Retrying (Retry(total=0)) after 'SSLError([SSL: CERTIFICATE_VERIFY_FAILED])'", "certificate"),
        ("ERROR: No matching distribution found for numba>=0.61", "another version of Python"),
        ("ERROR: Something new", "log above"),
    ],
)
def test_each_failure_of_pip_has_its_remedy(printed, remedy):
    assert remedy in explained(printed)


@pytest.mark.parametrize(
    ("platform", "qgis", "prefix", "python"),
    [
        (
            "win32",
            "QGIS 3.44/bin/qgis-bin.exe",
            "QGIS 3.44/apps/Python312",
            "QGIS 3.44/apps/Python312/python.exe",
        ),
        ("win32", "env/Library/bin/qgis.exe", "env", "env/python.exe"),
        ("darwin", "Contents/MacOS/QGIS", "Contents/MacOS", "Contents/MacOS/bin/python3"),
        ("darwin", "Contents/MacOS/QGIS", "Contents/Frameworks", "Contents/MacOS/python3.12"),
        ("linux", "usr/bin/qgis", "usr", "usr/bin/python3.12"),
    ],
)
def test_the_interpreter_is_found_where_each_installer_puts_it(tmp_path, platform, qgis, prefix, python):
    def find():
        return qgis_interpreter(platform, str(tmp_path / qgis), str(tmp_path / prefix), (3, 12))

    (tmp_path / qgis).parent.mkdir(parents=True)
    (tmp_path / qgis).touch()
    with pytest.raises(ChildError, match=r"python\.org"):  # and never QGIS itself
        find()
    (tmp_path / python).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / python).touch()
    assert find().program == tmp_path / python
    assert find().home == (tmp_path / prefix if "Frameworks" in prefix else None)
    assert find().dll_folder == ((tmp_path / qgis).parent if platform == "win32" else None)
