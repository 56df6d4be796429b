"""What stops Windows from replacing a file. Other systems replace one that is open or read-only."""

import os
import sys
import time
from pathlib import Path

_PAUSES_S = (0.05, 0.15, 0.3)
_DELETE = 0x10000
_OPEN_EXISTING = 3
_SHARING_VIOLATION = 32


def is_read_only(path: Path) -> bool:
    return sys.platform == "win32" and not os.access(path, os.W_OK)


def is_locked(path: Path) -> bool:
    """Whether a program keeps the file open for longer than a virus scanner's look at it."""
    for pause in _PAUSES_S:
        if not _is_open(path):
            return False
        time.sleep(pause)
    return _is_open(path)


def _is_open(path: Path) -> bool:
    """Ask for the file to be shared with no one, with the right that a rename needs. Nothing is changed."""
    if sys.platform != "win32":
        return False
    import ctypes
    from ctypes.wintypes import HANDLE

    system = ctypes.WinDLL("kernel32", use_last_error=True)
    system.CreateFileW.restype = HANDLE
    handle = system.CreateFileW(str(path), _DELETE, 0, None, _OPEN_EXISTING, 0, None)
    if handle == HANDLE(-1).value:
        return ctypes.get_last_error() == _SHARING_VIOLATION
    system.CloseHandle(HANDLE(handle))
    return False
