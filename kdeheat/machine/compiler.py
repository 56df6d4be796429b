"""Machine code that numba compiles once, and that later runs load without importing numba.

Importing numba and loading from its own cache takes longer than the sum of a million kernels. So a loop
is compiled to a C function, kept as an object file, and loaded by llvmlite alone.
"""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kdeheat.machine import cache
from kdeheat.machine.fingerprint import fingerprint
from kdeheat.machine.inlining import INLINED

if TYPE_CHECKING:
    from llvmlite.binding import ExecutionEngine, ModuleRef

Kinds = tuple[tuple[str, int], ...]
"""The dtype and number of dimensions of each argument."""

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_ENTRY = "kdeheat_entry"
_registered: set[Callable[..., object]] = set()


class MachineCode:
    """A loaded loop. Its entry takes a list of words: each argument's address, followed by its shape."""

    def __init__(self, engine: ExecutionEngine) -> None:
        self._engine = engine  # the code lives as long as its engine
        self._entry = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address(_ENTRY))

    def __call__(self, arrays: Sequence[NDArray[np.generic]]) -> None:
        words = [word for array in arrays for word in (array.ctypes.data, *array.shape)]
        self._entry((ctypes.c_size_t * len(words))(*words))


def machine_code(loop: Callable[..., object], kinds: Kinds) -> MachineCode:
    """For this processor and these kinds of argument: from the cache, prebuilt IR, or else numba."""
    import llvmlite
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    processor = {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}
    triple = llvm.get_process_triple()
    machine = llvm.Target.from_triple(triple).create_target_machine(opt=3, jit=True, **processor)
    key = repr((loop.__module__, kinds, triple, processor, llvmlite.__version__, sys.version_info[:2]))
    source = fingerprint(loop)
    code = cache.read(loop.__name__, key, source)
    if code is None:
        from kdeheat.machine.prebuilt import prebuilt

        module = prebuilt(loop, kinds, machine) or _compile(loop, kinds)
        code = machine.emit_object(module)
        if not _outside_calls(module):  # which may need numba loaded
            cache.write(loop.__name__, key, source, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return MachineCode(engine)


def _compile(loop: Callable[..., object], kinds: Kinds) -> ModuleRef:
    import llvmlite.binding as llvm
    import numba
    from numba.extending import register_jitable

    from kdeheat.machine.lowering import unpacker

    for function in set(INLINED) - _registered:
        register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
        _registered.add(function)
    unpack = unpacker(kinds)
    entry = numba.cfunc("void(CPointer(intp))", **_OPTIONS)(lambda words: loop(*unpack(words)))
    module = llvm.parse_assembly(entry.inspect_llvm())
    module.get_function(entry.native_name).name = _ENTRY
    return module


def _outside_calls(module: ModuleRef) -> list[str]:
    return [f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")]
