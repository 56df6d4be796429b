"""The plug-in's zip. Unlike the rest of this folder, this runs in kdeheat's own Python.

kdeheat/*.py                this folder: the plug-in itself
kdeheat/library/kdeheat/    the whole package, which the private environment runs
kdeheat/*.json              the dialogs, and the packages that the set-up installs
"""

from __future__ import annotations

import json
import re
import zipfile
from importlib import metadata
from pathlib import Path

from .environment import LIBRARY, REQUIREMENTS, Requirements
from .manifest import FILE_NAME, Manifest

_METADATA = """\
[general]
name=kdeheat
description=Exact, fast kernel density rasters in real units
about=Adds kdeheat to the Processing Toolbox. It offers to download the Python packages that it needs, \
into a private environment in your profile.
version={version}
author=kdeheat
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=yes
hasProcessingProvider=yes
category=Analysis
tags=kernel density,heatmap,hotspots
"""
_PACKAGE = Path(__file__).parent.parent
_EXTRA = re.compile(r"(; | and )extra == ['\"](.+)['\"]$")


def write_zip(path: Path, manifest: Manifest, installed: metadata.Distribution) -> None:
    """`installed` is pip's record of kdeheat, which has its requirements and its licence."""
    files = {file.name: file.read_bytes() for file in Path(__file__).parent.glob("*.py")}
    for file in _PACKAGE.rglob("*"):
        name = file.relative_to(_PACKAGE.parent)
        # Compiled code is only ever in __pycache__, and is for this computer alone.
        if file.is_file() and not any(part.startswith((".", "__pycache__")) for part in name.parts):
            files[f"{LIBRARY}/{name.as_posix()}"] = file.read_bytes()
    texts = {
        "metadata.txt": _METADATA.format(version=manifest["version"]),
        "LICENSE": installed.read_text("licenses/LICENSE") or "",
        FILE_NAME: json.dumps(manifest, indent=1),
        REQUIREMENTS: json.dumps(_requirements(installed), indent=1),
    }
    files.update((name, text.encode()) for name, text in texts.items())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for member in sorted(files):
            archive.writestr(f"kdeheat/{member}", files[member])


def _requirements(installed: metadata.Distribution) -> Requirements:
    by_extra: dict[str, list[str]] = {}
    for line in installed.requires or []:
        extra = _EXTRA.search(line)
        by_extra.setdefault(extra[2] if extra else "", []).append(_EXTRA.sub("", line))
    packages = [*by_extra[""], *by_extra["formats"], *by_extra["plot"]]
    # Never kdeheat itself: an index would have nothing of that name, or a stranger's package.
    places = [each for each in by_extra["places"] if each not in packages and not each.startswith("kdeheat")]
    oldest_python = installed.metadata["Requires-Python"].replace(">=", "")
    return {"python": oldest_python, "packages": packages, "places": places}
