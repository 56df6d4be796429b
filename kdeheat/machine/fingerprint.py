"""Telling whether kept machine code still does what a loop's Python says."""

import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

_TRANSLATORS = ("compiler.py", "lowering.py")  # they shape every loop's code, though no loop calls them


def fingerprint(loop: Callable[..., object]) -> bytes:
    """A digest of all that the loop is compiled from: it, the functions that it calls, and their constants.

    These are taken as they are loaded, so a file that is edited while a job runs cannot mislabel old code.
    """
    digest = hashlib.sha256()
    for name in _TRANSLATORS:
        digest.update(Path(__file__).with_name(name).read_bytes())
    for part in _parts(loop, (), set()):
        digest.update(repr(part).encode())
    return digest.digest()


def _parts(value: object, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """What numba sees of a global value. Of a module, it sees only the `names` that its user mentions."""
    if isinstance(value, FunctionType):
        yield value.__qualname__
        if value not in seen:
            seen.add(value)
            yield value.__defaults__
            yield from _code_parts(value.__code__, value.__globals__, seen)
            for cell in value.__closure__ or ():
                yield from _parts(cell.cell_contents, (), seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.startswith("kdeheat."):
            for name in names:
                yield from _parts(vars(value).get(name), (), seen)
    else:
        yield value.tolist() if isinstance(value, np.ndarray) else value


def _code_parts(code: CodeType, scope: dict[str, object], seen: set[object]) -> Iterator[object]:
    yield code.co_code, code.co_names, code.co_varnames
    for constant in code.co_consts:
        yield from _code_parts(constant, scope, seen) if isinstance(constant, CodeType) else [constant]
    for name in code.co_names:
        yield from _parts(scope.get(name), code.co_names, seen)
