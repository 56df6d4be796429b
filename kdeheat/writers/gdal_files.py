"""Local files for GDAL to write through, so that no failed write goes unseen.

Left to itself on a full disk, libtiff prints to stderr, and GDAL may close a cut-off file with no error.
Here the first failure is kept for the caller to raise, and GDAL is let run to its end undisturbed.
GDAL must not run on the main thread, where Ctrl-C would be raised inside one of these calls and be lost.
"""

from __future__ import annotations

import errno
import io
import os
from pathlib import Path
from typing import Any

from rasterio.abc import FileContainer


class WatchedFiles(FileContainer):
    """An `opener` for rasterio. GDAL's names all stand for `path` with something added to its end."""

    NAME = "raster.tif"
    """What to ask rasterio to open. GDAL never sees the real path, so any path will do."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.error: OSError | None = None

    def local(self, name: str) -> Path:
        return self._path.with_name(self._path.name + name.rpartition("/")[2].removeprefix(self.NAME))

    def fail(self, error: OSError) -> None:
        self.error = self.error or error

    def cancel(self) -> None:
        self.fail(OSError(errno.ECANCELED, "stopped"))

    def check(self) -> None:
        if self.error:
            raise self.error

    def open(self, path: str, mode: str = "r", **_: Any) -> _WatchedFile:
        try:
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
    def __init__(self, path: Path, mode: str, files: WatchedFiles) -> None:
        self._files = files
        super().__init__(path, mode)

    def write(self, data: Any) -> int:
        left = memoryview(data)
        try:
            while left and not self._files.error:
                left = left[super().write(left) :]
        except OSError as error:
            self._files.fail(error)
        if left:
            self.seek(len(left), os.SEEK_CUR)
        return len(data)

    def read(self, size: int | None = -1) -> bytes:
        """After a failure there is nothing to read, which cuts a long copy short."""
        try:
            return b"" if self._files.error else super().read(size)
        except OSError as error:
            self._files.fail(error)
            return b""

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
