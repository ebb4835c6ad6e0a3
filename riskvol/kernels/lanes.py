"""A numba type that holds one number for each of WIDTH windows.

A volatility recursion is serial in time, so the way to use a processor's vector units is to run
many windows side by side. `Lanes` values support arithmetic and comparisons like floats and compile
to LLVM vectors, which LLVM lowers to whatever instructions the machine has. No operation mixes
lanes, so a window's result does not depend on its lane or its neighbours.

A lane array has shape (rows, WIDTH); `load` and `store` move one row. Nothing checks bounds.
"""

import ctypes
import operator
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from riskvol.common.arrays import Floats

WIDTH = 16
_CACHE_LINE = 64

Lanes = Any  # These values exist only inside compiled code.

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)


def lane_array(rows: int) -> Floats:
    """Zeros of shape (rows, WIDTH), aligned so that no load straddles two cache lines."""
    buffer = np.zeros(rows * WIDTH + _CACHE_LINE // 8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(buffer.data))  # `buffer.ctypes` is slow
    skip = -address % _CACHE_LINE // 8
    return buffer[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


def lane_arrays(**rows: int) -> dict[str, Floats]:
    """Several, cut from one, so that they are allocated and aligned together."""
    whole = lane_array(sum(rows.values()))
    stops = accumulate(rows.values())
    return {name: whole[stop - rows[name] : stop] for name, stop in zip(rows, stops, strict=True)}


class LanesType(types.Type):
    pass


class MaskType(types.Type):
    pass


_lanes = LanesType("Lanes")
_mask = MaskType("Mask")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), WIDTH))
)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation for `emit(builder, *vectors)`, with scalars copied to every lane first."""

    def widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
        if kind in (_lanes, _mask):
            return value
        number = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(_DOUBLES(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(widen(context, builder, value, kind) for value, kind in pairs))

    return lower


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, vectors)

    return emit


def _define_binary(operation: Any, emit: Callable[..., Any], result: Any = _lanes) -> None:
    type_callable(operation)(lambda _: lambda a, b: result if _lanes in (a, b) else None)
    for kinds in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(operation, *kinds)(_lowering(emit))


def _define_unary(operation: Any, emit: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda a: _lanes if a == _lanes else None)
    lower_builtin(operation, LanesType)(_lowering(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


_define_binary(operator.add, ir.IRBuilder.fadd)
_define_binary(operator.iadd, ir.IRBuilder.fadd)
_define_binary(operator.sub, ir.IRBuilder.fsub)
_define_binary(operator.isub, ir.IRBuilder.fsub)
_define_binary(operator.mul, ir.IRBuilder.fmul)
_define_binary(operator.imul, ir.IRBuilder.fmul)
_define_binary(operator.truediv, ir.IRBuilder.fdiv)
_define_binary(operator.lt, _comparison("<"), _mask)
_define_binary(operator.gt, _comparison(">"), _mask)
_define_binary(operator.eq, _comparison("=="), _mask)
_define_unary(operator.neg, ir.IRBuilder.fneg)
_define_unary(abs, _llvm("fabs"))


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _lanes(number), _lowering(lambda builder, vector: vector)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, fused where the machine can."""
    return _lanes(a, b, c), _lowering(_llvm("fmuladd"))


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    return _lanes(x), _lowering(_llvm("sqrt"))


@intrinsic
def where(_: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    return _lanes(mask, if_true, if_false), _lowering(ir.IRBuilder.select)


def _on_bits(change: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        bits = (builder.bitcast(vector, _INTEGERS) for vector in vectors)
        return builder.bitcast(change(builder, *bits), _DOUBLES)

    return _lowering(emit)


@intrinsic
def low_bits_to_exponent(_: Any, x: Any) -> Any:
    """The float whose exponent field is the low bits of x."""
    return _lanes(x), _on_bits(lambda builder, bits: builder.shl(bits, _INTEGERS([52] * WIDTH)))


@intrinsic
def exponent_to_low_bits(_: Any, x: Any, base: Any) -> Any:
    """`base` with the exponent field of a positive x in its low bits."""

    def change(builder: Any, bits: Any, base_bits: Any) -> Any:
        return builder.or_(builder.lshr(bits, _INTEGERS([52] * WIDTH)), base_bits)

    return _lanes(x, base), _on_bits(change)


@intrinsic(prefer_literal=True)
def local_rows(_: Any, count: Any) -> Any:
    """A constant number of zeroed rows on the stack. Rows used at fixed positions become registers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.ArrayType(_DOUBLES, count.literal_value)
        rows = cgutils.alloca_once(builder, kind)
        builder.store(kind(None), rows)
        return builder.bitcast(rows, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(count), lower


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = values[0]
    if isinstance(signature.args[0], types.Array):
        data = context.make_array(signature.args[0])(context, builder, data).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(
        builder.gep(data, [builder.mul(row, row.type(WIDTH))]), _DOUBLES.as_pointer()
    )


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _row_pointer(context, builder, signature, values)
        return builder.load(pointer, align=8, typ=_DOUBLES)

    return _lanes(array, row), lower


@intrinsic
def pick(_: Any, table: Any, shares: Any, row: Any) -> Any:
    """For each lane, the entry that lies its share of the way through a contiguous `table`.

    `shares` is a lane array of uint32, in units of 2 ** -32.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entries = context.make_array(table)(context, builder, values[0])
        data = context.make_array(shares)(context, builder, values[1]).data
        index = entries.nitems.type
        first = builder.mul(context.cast(builder, values[2], row, types.intp), index(WIDTH))
        picked = _DOUBLES(None)
        for lane in range(WIDTH):
            share = builder.load(builder.gep(data, [builder.add(first, index(lane))]))
            place = builder.lshr(builder.mul(builder.zext(share, index), entries.nitems), index(32))
            entry = builder.load(builder.gep(entries.data, [place]))
            picked = builder.insert_element(picked, entry, index(lane))
        return picked

    return _lanes(table, shares, row), lower


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _row_pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, row, _lanes), lower
