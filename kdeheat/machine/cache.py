"""Keeping machine code between runs. A cache that is missing, damaged or read-only only costs time."""

import contextlib
import hashlib
import os
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_DIGEST_BYTES = 32


def read(name: str, key: str) -> bytes | None:
    for path in _paths(name, key):
        with contextlib.suppress(OSError):
            stored = path.read_bytes()
            if stored[:_DIGEST_BYTES] == _seal(stored[_DIGEST_BYTES:]):
                return stored[_DIGEST_BYTES:]
    return None


def write(name: str, key: str, code: bytes) -> None:
    """Into the first folder that takes it. A reader that meets half a file sees a broken seal."""
    for path in _paths(name, key):
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(_seal(code) + code)
            return


def user_folder() -> Path | None:
    """Where this user's cached files go."""
    with contextlib.suppress(RuntimeError):  # no home folder
        own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        return Path(own) / "kdeheat"
    return None


def _paths(name: str, key: str) -> list[Path]:
    folders = [_PACKAGE / "machine" / "__pycache__"]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders = [Path(chosen) / "kdeheat"]
    if own := user_folder():
        folders.append(own)
    return [folder / f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.o" for folder in folders]


def _seal(code: bytes) -> bytes:
    """Ties the code to the sources that it came from, so that any change to them compiles it anew."""
    return hashlib.sha256(_sources() + code).digest()


@cache
def _sources() -> bytes:
    files = sorted(
        path
        for folder in ("analysis", "estimate", "geo", "machine")
        for path in (_PACKAGE / folder).rglob("*.py")
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()
