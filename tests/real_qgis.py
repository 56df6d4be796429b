"""Finding real QGIS, to run it headless. KDEHEAT_QGIS_PYTHON names the Python of a particular one."""

import json
import os
import shutil
import subprocess
import zipfile
from functools import cache

import pytest


def qgis_environment(settings_folder):
    # QGIS has its own modules, GDAL and PROJ, and must not be pointed at ours.
    ours = ("GDAL_", "PROJ_", "PYTHON")
    return {name: text for name, text in os.environ.items() if not name.startswith(ours)} | {
        "PATH": os.pathsep.join([os.path.dirname(qgis_python()), os.environ["PATH"]]),  # noqa: PTH120
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(settings_folder),
    }


def install_plugin(settings_folder, **changes):
    """Unzip that folder's kdeheat.zip into a new profile, and enable it. `changes` are to its manifest."""
    home = settings_folder / "profiles" / "default"
    with zipfile.ZipFile(settings_folder / "kdeheat.zip") as archive:
        archive.extractall(home / "python" / "plugins")
    manifest = home / "python" / "plugins" / "kdeheat" / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_bytes()) | changes))
    (home / "QGIS").mkdir()
    for major in (3, 4):
        (home / "QGIS" / f"QGIS{major}.ini").write_text("[PythonPlugins]\nkdeheat=true\nprocessing=true\n")


@cache
def qgis_python():
    """Skips the test where there is none, unless KDEHEAT_REQUIRE_QGIS is set."""
    if chosen := os.environ.get("KDEHEAT_QGIS_PYTHON"):
        return chosen
    found = (shutil.which("python3", path=os.defpath), shutil.which("python-qgis"), shutil.which("python3"))
    for python in filter(None, found):
        if subprocess.run([python, "-c", "import qgis._core"], capture_output=True).returncode == 0:
            return os.path.realpath(python)
    return (pytest.fail if os.environ.get("KDEHEAT_REQUIRE_QGIS") else pytest.skip)("QGIS is not installed")
