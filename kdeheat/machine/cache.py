"""Keeping machine code between runs. A cache that is missing, damaged or read-only only costs time."""

import contextlib
import hashlib
import os
from pathlib import Path

_DIGEST_BYTES = 32


def read(name: str, key: str, fingerprint: bytes) -> bytes | None:
    """`key` tells apart the files of one loop. A file with another `fingerprint` is out of date."""
    for path in _paths(name, key):
        with contextlib.suppress(OSError):
            stored = path.read_bytes()
            seal, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if seal == _seal(fingerprint, code):
                return code
    return None


def write(name: str, key: str, fingerprint: bytes, code: bytes) -> None:
    """Into the first folder that takes it. A reader that meets half a file sees a broken seal."""
    for path in _paths(name, key):
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(_seal(fingerprint, code) + code)
            return


def user_folder() -> Path | None:
    """Where this user's cached files go."""
    with contextlib.suppress(RuntimeError):  # no home folder
        own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        return Path(own) / "kdeheat"
    return None


def _paths(name: str, key: str) -> list[Path]:
    folders = [Path(__file__).with_name("__pycache__")]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders = [Path(chosen) / "kdeheat"]
    if own := user_folder():
        folders.append(own)
    return [folder / f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.o" for folder in folders]


def _seal(fingerprint: bytes, code: bytes) -> bytes:
    """Ties the code to what it was compiled from, so that a change to either has it compiled anew."""
    return hashlib.sha256(fingerprint + code).digest()
