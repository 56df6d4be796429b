"""The plug-in's zip."""

import ast
import configparser
import json
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent


def files_in(path):
    with zipfile.ZipFile(path) as archive:
        return {name.removeprefix("kdeheat/"): archive.read(name) for name in archive.namelist()}


@pytest.fixture(scope="module")
def files(profile):
    return files_in(profile / "kdeheat.zip")


def test_qgis_can_read_its_metadata_and_it_has_the_licence(files, kdeheat_python):
    metadata = configparser.ConfigParser()
    metadata.read_string(files["metadata.txt"].decode())
    keys = ("hasProcessingProvider", "qgisMinimumVersion", "qgisMaximumVersion")
    assert [metadata["general"][key] for key in keys] == ["yes", "3.22", "4.99"]
    assert files["LICENSE"].decode() == (ROOT / "LICENSE").read_text("utf8")
    assert json.loads(files["manifest.json"])["python"] == str(kdeheat_python)


def test_it_carries_all_of_kdeheat_and_no_compiled_code(files):
    carried = {name.removeprefix("library/") for name in files if name.startswith("library/")}
    sources = (path.relative_to(ROOT).as_posix() for path in (ROOT / "kdeheat").rglob("*") if path.is_file())
    assert carried == {name for name in sources if "__pycache__" not in name and "/." not in name}
    assert not any(name.endswith((".pyc", ".o", ".so", ".pyd", ".dll", ".whl")) for name in files)


def test_it_asks_for_the_projects_own_requirements_and_never_for_kdeheat(files):
    def names(requirements):
        return {each.replace("<", ">").partition(">")[0] for each in requirements} - {"kdeheat[plot]"}

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf8"))["project"]
    extras = project["optional-dependencies"]
    found = json.loads(files["requirements.json"])
    assert names(found["packages"]) == names(project["dependencies"] + extras["formats"] + extras["plot"])
    assert names(found["places"]) == names(extras["places"])
    assert f">={found['python']}" == project["requires-python"]
    assert not any("extra" in each or "kdeheat" in each for each in found["packages"] + found["places"])


def test_the_part_that_qgis_runs_needs_only_qgis_and_python_3_8(files):
    own = (text for name, text in files.items() if name.endswith(".py") and "/" not in name)
    nodes = [node for text in own for node in ast.walk(ast.parse(text, feature_version=(3, 8)))]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    # "processing" is the part of QGIS that keeps the settings of providers.
    assert {module.split(".")[0] for module in modules} - sys.stdlib_module_names == {"qgis", "processing"}


def test_a_python_that_cannot_read_layers_is_not_recorded(run, monkeypatch):
    assert "must end in .zip" in run("plugin", "--out", "kdeheat", status=2).stderr
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert "offer to set one up" in run("plugin", "--out", "kdeheat.zip").stderr
    assert json.loads(files_in("kdeheat.zip")["manifest.json"])["python"] == ""
