"""Replacing a set of files so that a failure or a kill leaves the earlier ones whole."""

from __future__ import annotations

import contextlib
import errno
import os
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path

from kdeheat.errors import OutputError, UsageError

Name = str | os.PathLike[str]

_prefix = ContextVar("prefix", default=".kdeheat-")


def named(path: Name, flag: str, *suffixes: str, advice: str = "") -> Path:
    """`path`, if it ends as a file of the right kind does."""
    if Path(path).suffix.lower() not in suffixes:
        kinds = " or ".join(filter(None, [", ".join(suffixes[:-1]), suffixes[-1]]))
        raise UsageError(f'{flag} must end in {kinds}, and "{path}" does not. {advice}'.strip())
    return Path(path)


def check_writable(targets: Iterable[Path], *, inputs: Iterable[Path] = (), overwrite: bool = True) -> None:
    """Fail now, before any work, if one of `targets` could not or may not be written."""
    inputs = [path for path in inputs if path.exists()]
    seen: set[str] = set()
    for target in targets:
        with _explained(target):
            place = os.path.normcase(os.path.realpath(target))
            if place in seen:
                raise UsageError(f"Two outputs would both be {target}. Give them different names.")
            seen.add(place)
            if target.exists():
                _check_replaceable(target, inputs, overwrite)
            elif not Path(place).parent.is_dir():
                raise OutputError(f"Cannot write {target}: there is no folder {target.parent}. Create it.")
            probe = _beside(target)
            try:
                probe.write_bytes(b"\0")
            finally:
                with contextlib.suppress(OSError):
                    probe.unlink()


def _check_replaceable(target: Path, inputs: list[Path], overwrite: bool) -> None:
    if any(target.samefile(path) for path in inputs):
        raise UsageError(f"{target} is an input, and is never overwritten. Choose another output name.")
    if not target.is_file():
        kind = "a folder" if target.is_dir() else "not an ordinary file"
        raise OutputError(f"Cannot write {target}: it is {kind}. Give a file name.")
    if not overwrite:
        raise OutputError(f"{target} exists, and --no-clobber keeps it. Choose another name.")


class Staging:
    """Temporary files that take their targets' places together, when the `with` block ends well.

    with Staging() as staging:
        with staging.file(target) as path:
            path.write_text("...")
    """

    def __init__(self) -> None:
        self._moves: dict[Path, Path] = {}
        self._stale: list[Path] = []

    @contextlib.contextmanager
    def file(self, target: Path) -> Iterator[Path]:
        """A path, with the same suffix, at which to write what will become `target`."""
        self._moves[target] = _beside(target)
        with _explained(target):
            yield self._moves[target]

    def remove(self, path: Path) -> None:
        """Delete `path`, if there is one, when the new files are put in place."""
        self._stale.append(path)

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self._commit()
        finally:
            for temporary in self._moves.values():
                # Libraries put journals and side files next to the file that they write.
                for leftover in temporary.parent.glob(f"{temporary.stem}*"):
                    with contextlib.suppress(OSError):
                        leftover.unlink()

    def _commit(self) -> None:
        for target, temporary in self._moves.items():
            with _explained(target), temporary.open("r+b") as written:
                os.fsync(written.fileno())
        try:
            self._replace()
        except KeyboardInterrupt:  # too late to keep the old set, so do not leave half of each
            self._replace()
            raise

    def _replace(self) -> None:
        for path in self._stale:
            with _explained(path):
                if os.path.isfile(path):  # noqa: PTH113 (a name too long to exist is no error)
                    path.unlink()
        for target, temporary in self._moves.items():
            with _explained(target):
                if temporary.exists():
                    with contextlib.suppress(OSError):  # a new target, or a disk with no permissions
                        temporary.chmod(target.stat().st_mode & 0o777)
                    temporary.replace(os.path.realpath(target))


@contextlib.contextmanager
def staging_under(prefix: str) -> Iterator[None]:
    """Begin the hidden names with `prefix`, so that another process can find them if this one is killed."""
    token = _prefix.set(prefix)
    try:
        yield
    finally:
        _prefix.reset(token)


def _beside(target: Path) -> Path:
    """A hidden name in the target's own folder, since only a rename within one disk is atomic."""
    return Path(os.path.realpath(target)).with_name(f"{_prefix.get()}{os.urandom(6).hex()}{target.suffix}")


@contextlib.contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Free some space, or write to another disk"
        elif error.errno in (errno.EACCES, errno.EPERM):
            remedy = "Close any program that has it open, or choose another folder"
        else:
            remedy = "Choose another name or folder"
        raise OutputError(f"Cannot write {target}: {error.strerror or error}. {remedy}.") from error
