"""Running independent tasks on all cores."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextvars import Context, ContextVar
from itertools import islice
from typing import TypeVar

from kdeheat.errors import UsageError

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[str, float], None]
"""Is told the stage of the work, and the share of it that is done."""

_STREAMED = 16

_watcher: ContextVar[Callable[[float], None] | None] = ContextVar("watcher", default=None)


@contextlib.contextmanager
def watched(progress: Progress | None, stage: str, part: int = 0, parts: int = 1) -> Iterator[None]:
    """Tell `progress` how the tasks started in this block get on. The block is one `part` of the stage."""
    token = _watcher.set(progress and (lambda done: progress(stage, (part + done) / parts)))
    try:
        yield
        tell_progress(1.0)
    finally:
        _watcher.reset(token)


def tell_progress(done: float) -> None:
    if watcher := _watcher.get():
        watcher(done)


def thread_count(threads: int | None) -> int:
    """`threads`, or by default as many as the cores that this process may use."""
    if threads is None:
        if sys.platform == "linux":
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if threads < 1:
        raise UsageError(f"--threads must be 1 or more, not {threads}.")
    return min(threads, 256)


def in_threads(work: Callable[[Item], Result], items: Iterable[Item], threads: int | None) -> list[Result]:
    """`work(item)` for each item, in order. An error or Ctrl-C stops the tasks that have not begun."""
    items = list(items)
    results: dict[int, Result] = {}
    waiting = list(enumerate(items))[::-1]
    errors: list[BaseException] = []

    def serve() -> None:
        try:
            while not errors:
                try:
                    index, item = waiting.pop()
                except IndexError:
                    return
                results[index] = Context().run(work, item)  # tasks within tasks tell no progress
                tell_progress(index / len(items))
        except BaseException as error:
            errors.append(error)

    helpers = [threading.Thread(target=serve) for _ in range(min(thread_count(threads), len(items)) - 1)]
    for helper in helpers:
        helper.start()
    serve()
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]
    return [results[index] for index in range(len(items))]


def streamed(work: Callable[[Item], Result], items: Iterable[Item], threads: int | None) -> Iterator[Result]:
    """`in_threads`, a few items at a time, so that they need not all be in memory. It tells no progress."""
    waiting = iter(items)
    while some := list(islice(waiting, _STREAMED)):
        yield from Context().run(in_threads, work, some, threads)


def slices(count: int, size: int) -> list[slice]:
    """Runs of at most `size` that cover range(count)."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
