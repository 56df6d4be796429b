"""Local files for GDAL to write through, so that no failed write goes unseen.

Left to itself on a full disk, libtiff prints to stderr, and GDAL may close a cut-off file with no error.
Here the first failure is kept for the caller to raise, and GDAL is told that the write went well.
GDAL must not run on the main thread, where Ctrl-C would be raised inside one of these calls and be lost.
"""

from __future__ import annotations

import errno
import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from rasterio.abc import FileContainer

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# GDAL sees only these names and never the real path, so any path will do.
FINAL = "raster.tif"
DRAFT = "raster.tif.draft"

_MOST_KEPT_BYTES = 64 << 20
"""Of refused writes. By then the directories are long written, and only tiles follow."""


class WatchedFiles(FileContainer):
    """An `opener` for rasterio. FINAL stands for `path`, and any other name for a file beside it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.error: OSError | None = None

    def local(self, name: str) -> Path:
        return self._path.with_name(self._path.name + name.rpartition("/")[2].removeprefix(FINAL))

    def fail(self, error: OSError) -> None:
        self.error = self.error or error

    def cancel(self) -> None:
        self.fail(OSError(errno.ECANCELED, "stopped"))

    def check(self) -> None:
        if self.error:
            raise self.error

    def open(self, path: str, mode: str = "r", **_: object) -> _WatchedFile:
        try:
            self.check()
            return _WatchedFile(self.local(path), mode, self)
        except OSError as error:
            if "w" in mode:
                self.fail(error)
            raise

    def isfile(self, path: str) -> bool:
        return self.local(path).is_file()

    def isdir(self, path: str) -> bool:
        return False

    def ls(self, path: str) -> list[str]:
        return []

    def mtime(self, path: str) -> int:
        return 0

    def size(self, path: str) -> int:
        return self.local(path).stat().st_size

    def rm(self, path: str) -> None:
        self.local(path).unlink(missing_ok=True)


class _WatchedFile(io.FileIO):
    """What the disk refuses is kept in memory, since libtiff crashes if it cannot read a directory back."""

    def __init__(self, path: Path, mode: str, files: WatchedFiles) -> None:
        self._files = files
        self._refused: list[tuple[int, bytes]] = []
        self._refused_bytes = 0
        self._end = 0
        super().__init__(path, mode.replace("t", ""))

    def write(self, data: ReadableBuffer) -> int:
        left = memoryview(data)
        try:
            while left and not self._refused_bytes:
                left = left[super().write(left) :]
        except OSError as error:
            self._files.fail(error)
        if left:
            if self._refused_bytes < _MOST_KEPT_BYTES:
                self._refused.append((self.tell(), bytes(left)))
            self._refused_bytes += len(left)
            self._end = max(self._end, self.seek(len(left), os.SEEK_CUR))
        return len(memoryview(data))

    def read(self, size: int = -1) -> bytes:  # type: ignore[override]
        if self._files.error and not self.writable():
            return b""  # which cuts a long copy short
        start = self.tell()
        try:
            found = super().read(size)
        except OSError as error:
            self._files.fail(error)
            return b""
        if not self._refused:
            return found
        whole = bytearray(found.ljust(min(size, self._end - start), b"\0"))
        for offset, data in self._refused:
            first = max(start, offset)
            last = min(start + len(whole), offset + len(data))
            if first < last:
                whole[first - start : last - start] = data[first - offset : last - offset]
        self.seek(start + len(whole))
        return bytes(whole)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            return super().seek(max(super().seek(0, whence), self._end) + offset)
        return super().seek(offset, whence)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._files.fail(error)
            return size or 0

    def close(self) -> None:
        try:
            super().close()
        except OSError as error:  # network disks report a full quota only now
            self._files.fail(error)
