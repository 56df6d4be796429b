"""The Python from which the private environment is made: QGIS's own, or one that the user names."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from pathlib import Path

from .process import ChildError

ANOTHER_PYTHON = (
    'install Python from python.org, and choose it as "Another Python to build on", under Advanced.'
)
"""The end of several remedies."""


@dataclass(frozen=True)
class Interpreter:
    program: Path
    home: Path | None = None
    """The folder that holds its standard library, if the program cannot find that by itself."""
    dll_folder: Path | None = None
    """On Windows, where the libraries of ssl and sqlite3 are, if they are not with the standard library."""


def qgis_interpreter(
    platform: str = sys.platform,
    executable: str = sys.executable,
    prefix: str = sys.base_prefix,
    version: tuple[int, int] = sys.version_info[:2],
) -> Interpreter:
    """The program of the Python that runs inside QGIS. On Windows and macOS `executable` is QGIS itself.

    | installer                    | prefix               | program                    |
    | Windows (OSGeo4W, the .msi)  | apps/Python312       | apps/Python312/python.exe  |
    | Windows (conda)              | the environment      | python.exe in it           |
    | macOS, earlier bundles       | Contents/MacOS       | Contents/MacOS/bin/python3 |
    | macOS, later bundles         | Contents/Frameworks  | Contents/MacOS/python3.12  |
    | Linux, and conda on macOS    | /usr, or the like    | bin/python3.12 in it       |
    """
    beside_qgis = Path(executable).parent
    versioned = f"python{version[0]}.{version[1]}"
    if platform == "win32":
        candidates = [Interpreter(Path(prefix, "python.exe"), dll_folder=beside_qgis)]
    else:
        candidates = [Interpreter(Path(prefix, "bin", name)) for name in (versioned, "python3")]
    if platform == "darwin":
        candidates.append(Interpreter(beside_qgis / versioned, home=Path(prefix)))
    for candidate in candidates:
        if candidate.program.is_file():
            return candidate
    raise ChildError(f"This QGIS has no Python program at {candidates[0].program}. Please {ANOTHER_PYTHON}")
