"""What a command prints: data on stdout; the summary, warnings and progress on stderr."""

from __future__ import annotations

import errno
import json
import os
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Literal, NoReturn, TextIO, TypedDict

import click

from kdeheat.cli import host
from kdeheat.errors import OutputError

SummaryLine = tuple[str, str | None]
"""A label and its text. A line with no text is left out."""
FailureKind = Literal["usage", "input", "no-rows", "output"]

_PATIENCE_S = 1.0
_BAR = 30


class Summary(TypedDict):
    warnings: list[str]


class Console:
    def __init__(self, as_json: bool = False, quiet: bool = False, warnings: Sequence[str] = ()) -> None:
        """`warnings` are about the command line, and join those of the result."""
        self._warnings = warnings
        self.as_json = as_json
        self.quiet = quiet
        self._started = time.monotonic()
        self._bar = ""

    def __enter__(self) -> Console:
        return self

    def __exit__(self, *_: object) -> None:
        self._draw("")

    def progress(self, stage: str, done: float) -> None:
        """Show a bar, on a terminal only, once the work has taken long enough to need one."""
        host.tell(stage=stage, done=done)
        if not self.quiet and time.monotonic() - self._started > _PATIENCE_S and sys.stderr.isatty():
            filled = round(done * _BAR)
            self._draw(f"{stage:<12}[{'#' * filled}{'-' * (_BAR - filled)}] {done:4.0%}")

    def finish(self, summary: Summary, lines: Iterable[SummaryLine] = (), table: str | None = None) -> None:
        """Print the warnings in `summary`; then it as JSON, or `lines` and a `table` of data for people."""
        self._draw("")
        host.tell(summary=summary)
        warnings = [*self._warnings, *summary["warnings"]]
        for warning in warnings:
            say(f"Warning: {warning}")
        if self.as_json:
            print_data(json.dumps({**summary, "warnings": warnings}, allow_nan=False))
            return
        if not self.quiet:
            for label, text in lines:
                if text:
                    say(f"{label:<11}{text}")
        if table is not None:
            print_data(table)

    def _draw(self, bar: str) -> None:
        if bar != self._bar:
            say(f"\r{bar:<{len(self._bar)}}\r", end="")
            self._bar = bar


def say(text: str, end: str = "\n") -> None:
    """On stderr. The work goes on even if nobody is listening there."""
    try:
        click.echo(text + end, err=True, nl=False)
    except OSError:
        discard(sys.stderr)


def print_data(text: str) -> None:
    """On stdout. A script depends on this, so losing it is a failure."""
    try:
        if sys.stdout is None:
            raise OSError(errno.EBADF, "It is closed")
        click.echo(text)
    except BrokenPipeError:
        raise  # the reader has had enough, as `head` does, and click ends quietly
    except OSError as error:
        discard(sys.stdout)
        raise OutputError(
            f"Cannot write to stdout: {error.strerror}. Only the summary is lost: any files were written."
        ) from None


def fail(message: str, kind: FailureKind, *, as_json: bool) -> NoReturn:
    say(f"Error: {message}")
    if as_json:
        with suppress(OutputError):
            print_data(json.dumps({"error": message, "kind": kind}))
    raise click.exceptions.Exit(2 if kind == "usage" else 1)


def discard(stream: TextIO | None) -> None:
    """Give up on a stream. Otherwise Python would try again as it exits, and change the exit status."""
    if stream is not None:
        with open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())


def wrote(outputs: list[str], style: str | None = None) -> SummaryLine:
    return "Wrote", listed([*outputs, style] if style else outputs)


def listed(names: list[str]) -> str:
    """Of very many, the first and last few."""
    return ", ".join(names if len(names) <= 16 else [*names[:3], f"({len(names) - 9:,} more)", *names[-6:]])


def format_table(header: list[str], rows: list[list[str]]) -> str:
    """Aligned columns: the first to the left, the others to the right."""
    widths = [max(len(row[i]) for row in [header, *rows]) for i in range(len(header))]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in [header, *rows]
    )


def figures_table(records: Sequence[Mapping[str, object]], **formats: str) -> str | None:
    """Records as aligned columns, less those that are unknown throughout. None if there are no records."""
    from kdeheat.geo.units import format_number

    def cell(name: str, value: object) -> str:
        if value is not None and name in formats:
            return format(value, formats[name])
        return format_number(value) if isinstance(value, int | float) else str(value or "")

    if not records:
        return None
    names = [name for name in records[0] if any(record[name] is not None for record in records)]
    return format_table(names, [[cell(name, record[name]) for name in names] for record in records])
