"""Loops that run as machine code, or where that cannot be made, as the Python that they are written in.

Such a loop takes contiguous arrays and numbers, allocates nothing, returns nothing, and runs without the GIL.
"""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from kdeheat.machine import lanes
from kdeheat.machine.compiler import Kinds, MachineCode, machine_code
from kdeheat.machine.inlining import Function, inlined
from kdeheat.points import Floats

_lock = threading.Lock()
_obstacle: str | None = None
"""Why this process cannot compile, once a loop has found that out."""


def native(loop: Function) -> Function:
    """Run this loop as machine code, if that can be made."""
    inlined(loop)

    @functools.wraps(loop)
    def call(*arguments: ArrayLike) -> None:
        arrays = [np.asarray(argument) for argument in arguments]
        assert all(array.flags.c_contiguous for array in arrays)
        with _lock:
            code = _code(loop, tuple((array.dtype.str, array.ndim) for array in arrays))
        if code:
            code(arrays)
        else:
            with np.errstate(all="ignore"):
                loop(*(array if array.ndim else array[()] for array in arrays))

    return cast(Function, call)


@functools.cache
def _code(loop: Callable[..., object], kinds: Kinds) -> MachineCode | None:
    global _obstacle
    if os.environ.get("NUMBA_DISABLE_JIT", "").strip() not in ("", "0"):
        _obstacle = "NUMBA_DISABLE_JIT is set"
    if _obstacle is None:
        try:
            return machine_code(loop, kinds)
        except MemoryError:
            raise
        except Exception as error:  # compiling leans on numba's private parts, which may break in any way
            cause = f"{type(error).__name__}: {error}".partition("\n")[0].rstrip(" .:")
            _obstacle = f"numba failed ({cause}); another version of it may work"
    return None


def can_compile() -> bool:
    """Whether loops run as machine code. If not, a caller should take any way that it has in NumPy."""
    _trial(np.zeros(lanes.WIDTH))
    return _obstacle is None


def fallback_warnings() -> list[str]:
    """What to tell the user, if a loop has had to run without being compiled."""
    if _obstacle is None:
        return []
    return [
        f"No compiled code was used, because {_obstacle}. The values are as exact, but far slower to get."
    ]


@native
def _trial(values: Floats) -> None:
    """Uses each operation on lanes, so that it fails to compile if any does."""
    some = lanes.load(values, 0) + lanes.counting_from(lanes.lane(lanes.load(values, 0), 0))
    if lanes.any_less(some, 0.0):
        lanes.prefetch(values, int(lanes.square_root(values[0])))
    lanes.store(values, 0, lanes.most(np.sqrt(some), np.exp(0.0 - some * some / 2.0)))
