"""Loops that numba compiles once, and that later runs load without importing numba.

Importing numba and loading from its own cache takes longer than the sum of a million kernels. So a loop
is compiled to a C function, kept as an object file, and loaded by llvmlite alone. Such a loop takes
contiguous arrays and numbers, allocates nothing, returns nothing, and runs without the GIL.
"""

from __future__ import annotations

import ctypes
import functools
import threading
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from kdeheat.machine import cache
from kdeheat.machine.inlining import INLINED, Function, inlined

Kinds = tuple[tuple[str, int], ...]
"""The dtype and number of dimensions of each argument."""

_ENTRY = "kdeheat_entry"
_registered: set[Callable[..., object]] = set()
_engines: list[Any] = []  # the loaded code lives as long as its engine
_lock = threading.Lock()


def native(loop: Function) -> Function:
    """Run this loop as machine code."""
    inlined(loop)
    loaded: dict[Kinds, Any] = {}

    @functools.wraps(loop)
    def call(*arguments: Any) -> None:
        arrays = [np.asarray(argument) for argument in arguments]
        assert all(array.flags.c_contiguous for array in arrays)
        kinds = tuple((array.dtype.str, array.ndim) for array in arrays)
        with _lock:
            if kinds not in loaded:
                loaded[kinds] = _load(loop, kinds)
        words = [word for array in arrays for word in (array.ctypes.data, *array.shape)]
        loaded[kinds]((ctypes.c_size_t * len(words))(*words))

    return cast(Function, call)


def _load(loop: Callable[..., Any], kinds: Kinds) -> Any:
    import llvmlite
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    processor = {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}
    triple = llvm.get_process_triple()
    machine = llvm.Target.from_triple(triple).create_target_machine(opt=3, jit=True, **processor)
    key = repr((loop.__module__, kinds, triple, processor, llvmlite.__version__))
    code = cache.read(loop.__name__, key)
    if code is None:
        module = _compile(loop, kinds)
        code = machine.emit_object(module)
        if not any(f.is_declaration and not f.name.startswith("llvm.") for f in module.functions):
            cache.write(loop.__name__, key, code)  # otherwise it calls into numba, and needs it loaded
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address(_ENTRY))


def _compile(loop: Callable[..., Any], kinds: Kinds) -> Any:
    """An LLVM module whose entry takes a list of words: each argument's address, followed by its shape."""
    import llvmlite.binding as llvm
    import numba
    from numba.extending import register_jitable

    from kdeheat.machine.lowering import unpacker

    options: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
    for function in set(INLINED) - _registered:
        register_jitable(forceinline=True, no_cfunc_wrapper=True, **options)(function)
        _registered.add(function)
    unpack = unpacker(kinds)
    entry = numba.cfunc("void(CPointer(intp))", **options)(lambda words: loop(*unpack(words)))
    module = llvm.parse_assembly(entry.inspect_llvm())
    module.get_function(entry.native_name).name = _ENTRY
    return module
