"""Local files and their bytes: plain, compressed, inside an archive, or copied from a pipe."""

from __future__ import annotations

import os
import re
import sys
import weakref
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import IO

from kdeheat.errors import InputError, OutputError

_REMOTE = re.compile(r"[a-z][a-z0-9+.-]+:[/\\]|[/\\]vsi[a-z0-9_]+[/\\?]", re.IGNORECASE)
_COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY", "lzma": rb"\xfd7zXZ\x00"}


def local_path(path: str | os.PathLike[str]) -> Path:
    """`path`, if it names a file on this machine."""
    text = os.fspath(path)
    if _REMOTE.match(text):
        raise InputError(f"{text} is not a local file. Download it first: kdeheat never fetches anything.")
    file = Path(text)
    try:
        file.stat()
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError(f"{text} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{text} cannot be read: {error.strerror}.") from None
    if file.is_dir():
        raise InputError(f"{file} is a folder. Name the files in it.")
    return file


class Scratch:
    """A temporary folder that lasts as long as this object, in the process that made it."""

    def __init__(self) -> None:
        import shutil
        import tempfile

        self.folder = Path(tempfile.mkdtemp(prefix="kdeheat-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    def keep(self, stream: IO[bytes], name: str) -> Path:
        path = self.folder / name
        with self.writing():
            path.parent.mkdir(exist_ok=True)
            copy = path.open("wb", buffering=0)
        with copy:
            while data := memoryview(stream.read(1 << 20)):  # a failure to read is the input's fault
                with self.writing():
                    while data:
                        data = data[copy.write(data) :]
        return path

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OutputError(
                f"Cannot copy the input to {self.folder.parent}: {error.strerror}. "
                "Set TMPDIR to a folder with room."
            ) from None


@dataclass(frozen=True)
class File:
    """Bytes that can be read as often as needed."""

    name: str  # for messages
    path: Path  # absolute
    member: str | None = None  # of the zip at `path`
    compression: str | None = None  # the module that reads it
    scratch: Scratch | None = None  # keeps `path` alive, if that is a temporary copy

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> File:
        """The file at `path`, or standard input for "-". A pipe is copied, since it gives its bytes once."""
        if os.fspath(path) == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Nothing is piped to standard input. Pipe a file in, or name one.")
            scratch = Scratch()
            return cls("standard input", scratch.keep(sys.stdin.buffer, "input"), scratch=scratch).unwrapped()
        local = local_path(path)
        file = cls(str(local), local.absolute())
        if local.is_char_device():  # /dev/zero would fill the disk
            raise InputError(f"{local} is a device. Name a file.")
        return (file if local.is_file() else file.copied("input")).unwrapped()

    @property
    def is_plain(self) -> bool:
        return self.member is None and self.compression is None

    @property
    def suffix(self) -> str:
        """In lower case."""
        return PurePosixPath(self.member or self.path.name).suffix.lower()

    @property
    def size_bytes(self) -> int:
        """Rough size once unpacked."""
        paths = self.path.iterdir() if self.path.is_dir() else [self.path]
        return sum(path.stat().st_size for path in paths) * (1 if self.is_plain else 4)

    def unwrapped(self) -> File:
        """This file, decompressed on reading if its first bytes say that it is compressed."""
        start = self.start(8)
        found = (module for module, magic in _COMPRESSIONS.items() if re.match(magic, start))
        return replace(self, compression=next(found, None))

    def copied(self, name: str, scratch: Scratch | None = None) -> File:
        """A plain temporary copy, for libraries that need to seek."""
        scratch = scratch or Scratch()
        with self.open() as stream:
            return File(self.name, scratch.keep(stream, name), scratch=scratch)

    def beside(self, ending: str) -> File | None:
        """The file in the same folder or zip with this suffix, in any letter case; or with "-wal" added."""
        name = self.member or self.path.name
        name = re.sub(r"(?i)\.(?:gz|bz2|xz)$", "", name) if self.compression else name
        stem = name.removesuffix(PurePosixPath(name).suffix) if ending.startswith(".") else name
        if self.member is not None:
            found = (each for each in self.members() if each.lower() == (stem + ending).lower())
            member = next(found, None)
            return None if member is None else replace(self, member=member, compression=None)
        paths = (self.path.with_name(stem + each) for each in (ending, ending.upper(), ending.title()))
        return next((replace(self, path=path, compression=None) for path in paths if path.is_file()), None)

    def members(self) -> list[str]:
        """The files in the zip at `path`."""
        import zipfile

        try:
            with zipfile.ZipFile(self.path) as archive:
                return [entry.filename for entry in archive.infolist() if not entry.is_dir()]
        except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
            raise InputError(f"{self.name} is a damaged or unfinished zip. Get a whole copy.") from None

    def start(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        damaged: tuple[type[Exception], ...] = (EOFError, zlib.error)
        try:
            with ExitStack() as stack:
                stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
                if self.member is not None:
                    import zipfile

                    damaged += (zipfile.BadZipFile, RuntimeError)  # also a password, or an unknown method
                    stream = stack.enter_context(zipfile.ZipFile(stream).open(self.member))
                if self.compression:
                    module = import_module(self.compression)
                    damaged += (getattr(module, "LZMAError", EOFError),)
                    stream = stack.enter_context(module.open(stream))
                yield stream
        except damaged as error:
            raise InputError(f"{self.name} cannot be unpacked ({error}). Get a whole, plain copy.") from None
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror or error}.") from None


def unpacked(archive: File, *, is_tar: bool) -> dict[PurePosixPath, File]:
    """Temporary copies of the files in a tar or a zip, by their paths in it. Links are left out."""
    import tarfile
    import zipfile

    scratch = Scratch()
    folders: dict[PurePosixPath, int] = {}
    files = {}

    def keep(stored: str, content: IO[bytes]) -> None:
        """Files that were side by side stay so, but no name in the archive can lead out of the folder."""
        path = PurePosixPath(stored.replace("\\", "/"))
        folder = folders.setdefault(path.parent, len(folders))
        # GDAL opens a folder as a File Geodatabase only under this suffix.
        copy = scratch.keep(content, f"{folder}.gdb/{_harmless(path.name)}")
        files[path] = File(f"{archive.name}/{path}", copy, scratch=scratch)

    with archive.open() as stream:
        try:
            if is_tar:
                with tarfile.open(fileobj=stream, mode="r|") as tar:
                    for entry in tar:
                        if entry.isfile() and (content := tar.extractfile(entry)):
                            keep(entry.name, content)
            else:
                with zipfile.ZipFile(stream) as opened:
                    for name in archive.members():
                        keep(name, opened.open(name))
        except (tarfile.TarError, zipfile.BadZipFile, RuntimeError, ValueError) as error:
            raise InputError(
                f"{archive.name} cannot be unpacked ({error}). Get a whole, plain copy."
            ) from None
    return files


def _harmless(name: str) -> str:
    """A file name that any system takes. Names that differ in more than their suffixes still do."""
    if re.fullmatch(r"a[0-9a-f]{8}\.[\w.]+|gdb|timestamps", name):  # as in a File Geodatabase
        return name
    from hashlib import sha256

    stem = re.sub(r"(?a)(?:\.[\w-]{1,12}){1,2}\Z", "", name)
    return sha256(stem.encode(errors="backslashreplace")).hexdigest()[:20] + name[len(stem) :]
