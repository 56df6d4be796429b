"""Replacing a set of files all or none, so that even a kill leaves each one whole."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path

from kdeheat.errors import OutputError, UsageError
from kdeheat.paths import FilePath
from kdeheat.writers.locks import is_locked, is_read_only

_LONGEST_NAME = 255
_prefix = ContextVar("prefix", default=".kdeheat-")


def named(path: FilePath, flag: str, *suffixes: str, advice: str = "") -> Path:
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
            if len(target.name) > _LONGEST_NAME:  # Windows would say only that there is no such file
                raise OutputError(f"Cannot write {target}: its name is too long. Give a shorter one.")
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
    if any(target.samefile(path) for path in inputs) or _is_stdin(target):
        raise UsageError(f"{target} is an input, and is never overwritten. Choose another output name.")
    if not target.is_file():
        kind = "a folder" if target.is_dir() else "not an ordinary file"
        raise OutputError(f"Cannot write {target}: it is {kind}. Give a file name.")
    if not overwrite:
        raise _kept(target)
    _check_free(target)


def _is_stdin(path: Path) -> bool:
    """Whether the shell gave this file as standard input, with `<`."""
    try:
        return path.is_file() and os.path.samestat(path.stat(), os.fstat(sys.stdin.fileno()))
    except (AttributeError, OSError, ValueError):  # there is no stdin, or it is not a file, or it is closed
        return False


def _kept(target: Path) -> OutputError:
    return OutputError(f"{target} exists, and --no-clobber keeps it. Choose another name.")


def _check_free(path: Path) -> None:
    if is_read_only(path):
        raise OutputError(f"Cannot replace {path}: it is read-only. Clear that, or choose another name.")
    if is_locked(path):
        raise OutputError(
            f"Cannot replace {path}: it is open in another program. "
            "Close it there (in QGIS, remove its layer), or choose another name."
        )


class Staging:
    """Temporary files that take their targets' places together, when the `with` block ends well.

    with Staging(overwrite=True) as staging:
        with staging.file(target) as path:
            path.write_text("...")

    Without `overwrite`, a target that another run has made in the meantime is kept, and this run fails.
    """

    def __init__(self, *, overwrite: bool) -> None:
        self._overwrite = overwrite
        # For each path, the hidden name of its new file, of its earlier one, or of one that is to go.
        self._moves: dict[Path, Path] = {}
        self._earlier: dict[Path, Path] = {}
        self._stale: dict[Path, Path] = {}

    @contextlib.contextmanager
    def file(self, target: Path) -> Iterator[Path]:
        """A path, with the same suffix, at which to write what will become `target`."""
        self._moves[target] = _beside(target)
        with _explained(target):
            yield self._moves[target]

    def remove(self, path: Path) -> None:
        """Delete `path`, if there is one, when the new files are put in place."""
        self._stale[path] = path.with_name(_hidden_name())

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self._commit()
        finally:
            leftovers = [*self._earlier.values(), *self._stale.values()]
            for temporary in self._moves.values():
                # Libraries put journals and side files next to the file that they write.
                leftovers += temporary.parent.glob(f"{temporary.stem}*")
            for leftover in leftovers:
                with contextlib.suppress(OSError):
                    leftover.unlink()

    def _commit(self) -> None:
        for target, temporary in self._moves.items():
            with _explained(target), temporary.open("r+b") as written:
                os.fsync(written.fileno())
        for path in filter(os.path.isfile, [*self._moves, *self._stale]):
            _check_free(path)
        if self._overwrite:
            # Nothing can fail after the last rename, so the largest file goes last, and needs no copy.
            order = sorted(self._moves, key=_size)
            for target in filter(os.path.isfile, order[:-1]):
                self._earlier[target] = _beside(target)
                with _explained(target):
                    _link_or_copy(_real(target), self._earlier[target])
        else:  # rival runs then meet at the same first file, and exactly one goes on
            order = sorted(self._moves, key=_real)
        try:
            self._replace(order)
        except KeyboardInterrupt:  # the last rename may be done, and that one cannot be undone
            self._replace(order)
            raise

    def _replace(self, order: list[Path]) -> None:
        """A target is only ever renamed over, so it is whole at every moment, be it old or new."""
        try:
            for path, hidden in self._stale.items():
                with _explained(path):
                    if os.path.isfile(path) and not hidden.exists():  # noqa: PTH113 (any name, however long)
                        path.replace(hidden)
            for target in order:
                with _explained(target):
                    if self._moves[target].exists():
                        move = _move_over if self._overwrite else _move_if_free
                        move(self._moves[target], target)
        except Exception as error:
            if stranded := self._undo():
                raise OutputError(" ".join([str(error), *stranded])) from error
            raise

    def _undo(self) -> list[str]:
        """Put the earlier files back, and give a sentence for each that will not go."""
        replaced = [target for target, temporary in self._moves.items() if not temporary.exists()]
        moves = [(self._earlier.pop(target, None), _real(target)) for target in replaced]
        moves += [(hidden, path) for path, hidden in self._stale.items() if os.path.lexists(hidden)]
        self._stale.clear()
        stranded = []
        for hidden, path in moves:
            try:
                if hidden is None:
                    path.unlink()
                else:
                    hidden.replace(path)
            except OSError:
                stranded.append(
                    f"The earlier {path} could not be put back, and is now {hidden}."
                    if hidden
                    else f"The new {path} could not be removed."
                )
        return stranded


@contextlib.contextmanager
def staging_under(prefix: str) -> Iterator[None]:
    """Begin the hidden names with `prefix`, so that another process can find them if this one is killed."""
    token = _prefix.set(prefix)
    try:
        yield
    finally:
        _prefix.reset(token)


def _move_over(temporary: Path, target: Path) -> None:
    with contextlib.suppress(OSError):  # a new target, or a disk with no permissions
        temporary.chmod(target.stat().st_mode & 0o777)
    temporary.replace(_real(target))


def _move_if_free(temporary: Path, target: Path) -> None:
    """The system tests for the name and takes it in one step, so no other run can come between."""
    place = _real(target)
    try:
        if sys.platform == "win32":
            temporary.rename(place)  # which never replaces a file there
            return
        try:
            os.link(temporary, place)
        except OSError:  # a disk with no hard links: an empty file holds the name for an instant
            place.touch(exist_ok=False)
            temporary.replace(place)
        else:
            temporary.unlink()
    except FileExistsError:
        if not place.samefile(temporary):  # our own link, if Ctrl-C came just after it
            raise _kept(target) from None


def _beside(target: Path) -> Path:
    """A hidden name in the target's own folder, since only a rename within one disk is atomic."""
    return _real(target).with_name(_hidden_name() + target.suffix)


def _hidden_name() -> str:
    return _prefix.get() + os.urandom(6).hex()


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return -1


def _link_or_copy(path: Path, second: Path) -> None:
    try:
        os.link(path, second)
    except OSError:  # memory sticks and many network disks have no hard links
        shutil.copyfile(path, second)
        with contextlib.suppress(OSError):
            shutil.copystat(path, second)


@contextlib.contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Free some space, or write to another disk"
        elif error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY):
            remedy = "Close any program that has it open, or choose another folder"
        else:
            remedy = "Choose another name or folder"
        raise OutputError(f"Cannot write {target}: {error.strerror or error}. {remedy}.") from error
