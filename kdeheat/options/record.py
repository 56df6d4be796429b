"""The record of a run: the arguments after `kdeheat` that repeat it."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from pathlib import Path
from typing import TypedDict

from kdeheat import __version__
from kdeheat.options.kinds import (
    ADDRESS,
    CHOICE,
    COLUMNS,
    CRS,
    EXTENT,
    LONLAT_EXTENT,
    NUMBERS,
    PAIRS,
    PALETTE,
    SWITCH,
)
from kdeheat.options.option import Option, Options, flags_of, is_default


class RecordSummary(TypedDict):
    version: str
    command: list[str] | None


@dataclass(frozen=True)
class RunRecord:
    """Both are None if no command can repeat the run, as when its data was in memory."""

    command: tuple[str, ...] | None = None
    stored: tuple[str, ...] | None = None
    """For a file that others may get: without folders, and without an address, which could hold a key."""

    def summary(self) -> RecordSummary:
        return {"version": __version__, "command": None if self.command is None else list(self.command)}


class _NoFlagError(Exception):
    """A value that cannot be typed on a command line."""


_call: ContextVar[tuple[Options, dict[str, object]] | None] = ContextVar("call", default=None)


@contextmanager
def recording(options: Options, keywords: Mapping[str, object]) -> Iterator[None]:
    """During the call of a command's function. If that calls another, the record stays its own."""
    token = _call.set(_call.get() or (options, dict(keywords)))
    try:
        yield
    finally:
        _call.reset(token)


def record_choices(**keywords: object) -> None:
    """Add what the function chose for itself, such as a random seed."""
    if call := _call.get():
        call[1].update(keywords)


def current_record() -> RunRecord:
    """That of the public function which is running in this thread."""
    if (call := _call.get()) is None:
        return RunRecord()
    try:
        return RunRecord(_command(*call, is_stored=False), _command(*call, is_stored=True))
    except _NoFlagError:
        return RunRecord()


def _command(options: Options, keywords: Mapping[str, object], *, is_stored: bool) -> tuple[str, ...]:
    if keywords.keys() - options.keys():
        raise _NoFlagError
    words = [options.command]
    flagged = {keyword for keyword, _ in options.with_flags()}
    for keyword, option in options.items():
        value = keywords.get(keyword)
        if keyword not in flagged or value is None or is_default(value, option):
            continue
        if value is False and option.off:
            words.append(option.off.flags[0])
        elif option.kind is SWITCH:
            words.append(flags_of(keyword, option)[0])
        elif value is True:  # in place of a file's name: the result is only kept in memory
            continue
        elif not (is_stored and option.kind is ADDRESS and value not in option.choices):
            words += _words(keyword, option, value, is_stored)
    return tuple(words)


def _words(keyword: str, option: Option, value: object, is_stored: bool) -> list[str]:
    flag = [] if option.is_argument else [flags_of(keyword, option)[0]]
    if option.kind.is_file:
        files = value if isinstance(value, list | tuple) else [value]
        if len(files) > 1 and not option.repeats:
            raise _NoFlagError
        return [word for file in files for word in (*flag, _file_name(file, is_stored))]
    if option.kind is PAIRS:
        return [word for pair in _pairs(value) for word in (*flag, pair)]
    if option.kind in (EXTENT, LONLAT_EXTENT):
        return [*flag, *map(_text, _items(value))]
    if option.kind in (COLUMNS, NUMBERS, PALETTE):
        return [*flag, ",".join(map(_text, _items(value)))]
    if option.kind is CRS and hasattr(value, "to_wkt"):
        return [*flag, str(value)]
    if option.kind is CHOICE:  # which may be numpy's float32, or its dtype
        return [*flag, getattr(value, "__name__", str(value))]
    return [*flag, _text(value)]


def _file_name(file: object, is_stored: bool) -> str:
    if not isinstance(file, str | os.PathLike):
        raise _NoFlagError
    name = Path(file).name if is_stored else os.fsdecode(file)
    return f"./{name}" if name.startswith("-") and name != "-" else name  # or it would be taken for a flag


def _pairs(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={'' if item is None else item}" for name in value for item in _items(value[name])]
    return [_text(item) for item in _items(value)]


def _items(value: object) -> list[object]:
    """A generator is no Collection, and has been used up: it stays one item, which has no text."""
    return list(value) if isinstance(value, Collection) and not isinstance(value, str) else [value]


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        return f"{value / timedelta(hours=1):.12f}".rstrip("0").rstrip(".") + "h"
    if not isinstance(value, str | Real):  # such as an array of weights
        raise _NoFlagError
    return str(value)
