"""Telling whether kept code still does what a loop's Python says."""

import hashlib
import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

_TRANSLATORS = ("compiler.py", "lowering.py")  # they shape every loop's code, though no loop calls them


def fingerprint(loop: Callable[..., object]) -> bytes:
    """A digest of all that the loop is compiled from: it, the functions that it calls, and their constants.

    These are taken as they are loaded, so a file that is edited while a job runs cannot mislabel old code.
    """
    parts = _parts("", loop, (), set())
    return _digest(repr(_bytecode(part) if isinstance(part, CodeType) else part) for part in parts)


def source_fingerprint(loop: Callable[..., object]) -> bytes:
    """Likewise, but from the functions' text. That is slower, and the same in every version of Python."""
    parts = _parts("", loop, (), set())
    texts = {inspect.getsource(part) if isinstance(part, CodeType) else repr(part) for part in parts}
    return _digest(sorted(texts))


def _digest(texts: Iterable[str]) -> bytes:
    translators = [Path(__file__).with_name(name).read_text("utf8") for name in _TRANSLATORS]
    return hashlib.sha256("\n".join([*translators, *texts]).encode()).digest()


def _parts(name: str, value: object, mentioned: Sequence[str], seen: set[object]) -> Iterator[object]:
    """What numba sees of a global: code, and names with their values. Of a module, those `mentioned`."""
    if isinstance(value, FunctionType):
        yield name, value.__module__, value.__qualname__, value.__defaults__
        if value not in seen:
            seen.add(value)
            yield value.__code__
            names = _names_in(value.__code__)
            cells = (cell.cell_contents for cell in value.__closure__ or ())
            scope = value.__globals__ | dict(zip(value.__code__.co_freevars, cells, strict=True))
            for each in filter(scope.__contains__, names):
                yield from _parts(f"{value.__qualname__}: {each}", scope[each], names, seen)
    elif isinstance(value, ModuleType):
        yield name, value.__name__
        if value.__name__.startswith("kdeheat."):
            for each in filter(vars(value).__contains__, mentioned):
                yield from _parts(f"{name}.{each}", vars(value)[each], (), seen)
    else:
        yield name, value.tolist() if isinstance(value, np.ndarray) else value


def _names_in(code: CodeType) -> list[str]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names_in(each))
    return [*code.co_names, *code.co_freevars, *inner]


def _bytecode(code: CodeType) -> list[object]:
    constants = [_bytecode(each) if isinstance(each, CodeType) else each for each in code.co_consts]
    return [code.co_code, code.co_names, code.co_varnames, constants]
