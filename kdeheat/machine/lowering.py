"""What numba must be taught: the instructions for each operation in lanes.py, and how arguments arrive."""

import itertools
import math
import operator
from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

from kdeheat.machine import lanes

_DOUBLES = ir.VectorType(ir.DoubleType(), lanes.WIDTH)
_LONGS = ir.VectorType(ir.IntType(64), lanes.WIDTH)
_INT = ir.IntType(32)
_FUSED = ("contract",)

_Emit = Callable[..., ir.Value | None]
_Wanted = types.Type | type[types.Type]
"""One of numba's types, or a whole class of them."""


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


_LANES = _LanesType("lanes")
_NUMBER = types.float64


def unpacker(kinds: Sequence[tuple[str, int]]) -> Callable[..., Sequence[object]]:
    """A function from words (each argument's address, then its shape) to arguments of these kinds."""
    items = [from_dtype(np.dtype(dtype)) for dtype, _ in kinds]
    result = types.Tuple([types.Array(t, n, "C") if n else t for t, (_, n) in zip(items, kinds, strict=True)])

    def emit(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        words = (builder.load(builder.gep(arguments[0], [_INT(i)])) for i in itertools.count())
        values = []
        for item, kind in zip(items, result, strict=True):
            data = builder.inttoptr(next(words), context.get_data_type(item).as_pointer())
            if kind == item:  # a plain number, which has no shape
                values.append(context.unpack_value(builder, item, data))
                continue
            shape = [next(words) for _ in range(kind.ndim)]
            strides = [cgutils.intp_t(context.get_abi_sizeof(data.type.pointee))]
            for length in shape[:0:-1]:
                strides.insert(0, builder.mul(strides[0], length))
            array = context.make_array(kind)(context, builder)
            populate_array(array, data, shape, strides, strides[-1], None)
            values.append(array._getvalue())
        return context.make_tuple(builder, result, values)

    return intrinsic(lambda _, words: (result(words), emit))


def _lowers(
    function: Callable[..., object], result: types.Type, *signatures: tuple[_Wanted, ...]
) -> Callable[[_Emit], None]:
    """Register `emit(builder, *arguments)` as the code of `function` for arguments of these types."""

    def register(emit: _Emit) -> None:
        def result_type(*given: types.Type | None) -> types.Type | None:
            given = tuple(kind for kind in given if kind is not None)
            for wanted in signatures:
                if len(wanted) == len(given) and all(map(_fits, given, wanted)):
                    return result
            return None

        def lower(
            context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
        ) -> ir.Value:
            values = [_value(context, builder, *pair) for pair in zip(signature.args, arguments, strict=True)]
            return emit(builder, *values) or context.get_dummy_value()

        type_callable(function)(lambda _: lambda a, b=None, c=None, d=None: result_type(a, b, c, d))
        for wanted in signatures:
            lower_builtin(function, *wanted)(lower)

    return register


def _fits(given: types.Type | None, wanted: _Wanted) -> bool:
    return isinstance(given, wanted) if isinstance(wanted, type) else given == wanted


def _value(context: BaseContext, builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> ir.Value:
    """An array as the address of its data, and a float as eight copies."""
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    return _vector(builder, [value] * lanes.WIDTH) if kind == _NUMBER else value


def _vector(builder: ir.IRBuilder, numbers: list[ir.Value]) -> ir.Value:
    vector = ir.Constant(_DOUBLES, ir.Undefined)
    for index, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, _INT(index))
    return vector


def _address(builder: ir.IRBuilder, data: ir.Value, index: ir.Value) -> ir.Value:
    vector = ir.VectorType(data.type.pointee, lanes.WIDTH)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _arithmetic(name: str) -> _Emit:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FUSED)


for _name, _operators in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}.items():
    for _operator in _operators:
        _lowers(_operator, _LANES, (_LANES, _LANES), (_LANES, _NUMBER), (_NUMBER, _LANES))(_arithmetic(_name))


@_lowers(lanes.lanes, _LANES, (types.UniTuple(_NUMBER, lanes.WIDTH),))
def _lanes(builder: ir.IRBuilder, values: ir.Value) -> ir.Value:
    return _vector(builder, cgutils.unpack_tuple(builder, values))


@_lowers(lanes.load, _LANES, (types.Array, types.Integer))
def _load(builder: ir.IRBuilder, data: ir.Value, index: ir.Value) -> ir.Value:
    return builder.load(_address(builder, data, index), align=4)


@_lowers(lanes.store, types.none, (types.Array, types.Integer, _LANES))
def _store(builder: ir.IRBuilder, data: ir.Value, index: ir.Value, values: ir.Value) -> None:
    address = _address(builder, data, index)
    if address.type.pointee != _DOUBLES:
        values = builder.fptosi(values, address.type.pointee)
    builder.store(values, address, align=4)


@_lowers(lanes.prefetch, types.none, (types.Array, types.Integer))
def _prefetch(builder: ir.IRBuilder, data: ir.Value, index: ir.Value) -> None:
    address = builder.bitcast(builder.gep(data, [index]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch")
    builder.call(hint, [address, _INT(0), _INT(3), _INT(1)])  # to read, into every level, as data


@_lowers(lanes.if_less, _LANES, (types.Type,) * 4)
def _if_less(
    builder: ir.IRBuilder, a: ir.Value, b: ir.Value, then: ir.Value, otherwise: ir.Value
) -> ir.Value:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


@_lowers(lanes.any_less, types.boolean, (_LANES, _NUMBER))
def _any_less(builder: ir.IRBuilder, values: ir.Value, limit: ir.Value) -> ir.Value:
    bits = builder.bitcast(builder.fcmp_ordered("<", values, limit), ir.IntType(lanes.WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@_lowers(lanes.lane, _NUMBER, (_LANES, types.Integer))
def _lane(builder: ir.IRBuilder, values: ir.Value, index: ir.Value) -> ir.Value:
    return builder.extract_element(values, index)


@_lowers(np.sqrt, _LANES, (_LANES,))
def _sqrt(builder: ir.IRBuilder, values: ir.Value) -> ir.Value:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
    root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{lanes.WIDTH}f64")
    return builder.call(root, [values])


@_lowers(lanes.square_root, _NUMBER, (_NUMBER,))
def _square_root(builder: ir.IRBuilder, copies: ir.Value) -> ir.Value:
    number = builder.extract_element(copies, _INT(0))
    return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [number.type]), [number])


@_lowers(np.exp, _LANES, (_LANES,))
def _exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """2^k times the series of exp(x - k ln 2), to 1e-14, for x up to 700. Below -700 it stays at 1e-304."""

    def times_plus(a: ir.Value, b: ir.Value, c: ir.Value) -> ir.Value:
        return builder.fadd(builder.fmul(a, b, flags=_FUSED), c, flags=_FUSED)

    floor = _DOUBLES(-700.0)
    rounder = _DOUBLES(1.5 * 2**52 + 1023)  # adding it rounds to a whole number, and adds the exponent's bias
    x = builder.select(builder.fcmp_ordered("<", x, floor), floor, x)
    biased = times_plus(x, _DOUBLES(1 / math.log(2)), rounder)  # its last bits are now the exponent of 2^k
    rest = times_plus(builder.fsub(biased, rounder), _DOUBLES(-math.log(2)), x)
    series = _DOUBLES(1 / math.factorial(11))
    for order in range(10, -1, -1):
        series = times_plus(series, rest, _DOUBLES(1 / math.factorial(order)))
    power = builder.bitcast(builder.shl(builder.bitcast(biased, _LONGS), _LONGS(52)), _DOUBLES)
    return builder.fmul(series, power)
