"""The usual loops as numba gave them to LLVM, so that a first run needs no numba. `make loops` writes them.

LLVM's intermediate code (IR) is for no one processor or system. Making machine code from it takes a twentieth
of the time that numba takes to make it.
"""

from __future__ import annotations

import hashlib
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from kdeheat.machine.fingerprint import source_fingerprint

if TYPE_CHECKING:
    from llvmlite.binding import ModuleRef, TargetMachine

ARCHIVE = Path(__file__).with_name("prebuilt.zip")
"""Its comment is the major version of the LLVM that wrote it."""


def member_name(loop: Callable[..., object], kinds: object) -> str:
    """Any change to the loop changes the name, so code that is out of date is never found."""
    digest = hashlib.sha256(source_fingerprint(loop) + repr(kinds).encode()).hexdigest()
    return f"{loop.__name__}-{digest[:32]}.ll"


def is_usable() -> bool:
    """LLVM reads the IR of earlier versions, but not of later ones. Only x86-64 has been tried."""
    import llvmlite.binding as llvm

    with zipfile.ZipFile(ARCHIVE) as archive:
        return llvm.get_process_triple().startswith("x86_64") and llvm.llvm_version_info[0] >= int(
            archive.comment
        )


def prebuilt(loop: Callable[..., object], kinds: object, machine: TargetMachine) -> ModuleRef | None:
    """None if numba must compile this loop."""
    import llvmlite.binding as llvm

    try:
        if not is_usable():
            return None
        with zipfile.ZipFile(ARCHIVE) as archive:
            module = llvm.parse_assembly(archive.read(member_name(loop, kinds)).decode())
        module.triple = machine.triple
        module.data_layout = str(machine.target_data)
        module.verify()
    except (OSError, KeyError, RuntimeError, zipfile.BadZipFile):  # not there, damaged, or refused by LLVM
        return None
    return module
