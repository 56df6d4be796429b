"""The ordinary functions that compiled loops may call."""

from collections.abc import Callable
from typing import TypeVar

Function = TypeVar("Function", bound=Callable[..., object])

INLINED: list[Callable[..., object]] = []


def inlined(function: Function) -> Function:
    """Let loops call this function. It stays an ordinary one for everything else."""
    INLINED.append(function)
    return function
