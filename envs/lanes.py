"""Sixteen floating-point numbers as one value inside numba kernels.

numba does not vectorise short loops by itself. These are LLVM's portable vectors, which
it lowers to whatever the processor has. Kernels keep them in the rows of [rows, 16] arrays, or at any offset
of a vector, unchecked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_jitable, register_model
from numpy.typing import NDArray

WIDTH = 16
Rows = NDArray[np.float32]

_CACHE_LINE = 64


@register_jitable
def aligned_rows(spare: NDArray[Any]) -> NDArray[Any]:
    """All but 16 numbers of a vector, as rows of which none straddles more cache lines than it must."""
    start = -np.intp(spare.ctypes.data) % _CACHE_LINE // spare.itemsize
    return spare[start : start + len(spare) - WIDTH].reshape(-1, WIDTH)


def zero_rows(count: int) -> Rows:
    return aligned_rows(np.zeros((count + 1) * WIDTH, np.float32))


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        super().__init__(f"lanes({dtype})")
        self.dtype = dtype


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, offset: int = 0) -> Any:
    """Of a row of a matrix, or of an element of a vector."""
    assert kind.layout == "C"
    index = builder.mul(builder.add(index, index.type(offset)), index.type(WIDTH if kind.ndim == 2 else 1))
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, context.get_value_type(_Lanes(kind.dtype)).as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), picks))


def _broadcast(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    empty = context.get_value_type(signature.return_type)(None)
    first = builder.insert_element(empty, args[-1], ir.IntType(32)(0))
    return _shuffle(builder, first, first, [0] * WIDTH)


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(_: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [arg.type for arg in args])
        symbol = f"llvm.{name}.v{WIDTH}f{signature.return_type.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), args)

    return emit


@intrinsic
def load(_: Any, rows: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, rows, *args), align=4)

    return _Lanes(rows.dtype)(rows, types.intp), emit


@intrinsic
def store(_: Any, rows: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, rows, *args[:2]), align=4)

    return types.none(rows, types.intp, _Lanes(rows.dtype)), emit


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """The number in every lane, in single precision."""
    return _Lanes(types.float32)(types.float32), _broadcast


@intrinsic
def splat_like(_: Any, model: Any, number: Any) -> Any:
    """The same in the precision of `model`, which is an array or lanes."""
    return _Lanes(model.dtype)(model, model.dtype), _broadcast


@intrinsic
def where_above(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then if left > right else otherwise`."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args[:2]), *args[2:])

    return left(left, left, left, left), emit


@intrinsic
def nonzero_bits(_: Any, value: Any) -> Any:
    """Bit k is set if lane k is not 0. NaN counts."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        lanes = builder.bitcast(builder.fcmp_unordered("!=", args[0], args[0].type(None)), ir.IntType(WIDTH))
        return builder.zext(lanes, ir.IntType(64))

    return types.uint64(value), emit


@intrinsic
def multiply_add(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """In one instruction where the processor has it, so the last bit depends on the processor."""
    return left(left, left, left), _llvm_function("fmuladd")


@intrinsic
def square_root(_: Any, value: Any) -> Any:
    return value(value), _llvm_function("sqrt")


@intrinsic
def transpose(_: Any, source: Any, source_row: Any, target: Any, target_row: Any) -> Any:
    """Copy 16 rows, transposed: interleaving the two halves four times does it."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        half = WIDTH // 2
        zips = [[start + k // 2 + WIDTH * (k % 2) for k in range(WIDTH)] for start in (0, half)]
        addresses = (_address(context, builder, source, args[0], args[1], k) for k in range(WIDTH))
        rows = [builder.load(address, align=4) for address in addresses]
        for _round in range(4):
            rows = [_shuffle(builder, rows[k], rows[k + half], picks) for k in range(half) for picks in zips]
        for k, row in enumerate(rows):
            builder.store(row, _address(context, builder, source, args[2], args[3], k), align=4)

    return types.none(source, types.intp, source, types.intp), emit


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda _, builder, __, args: getattr(builder, instruction)(*args)

    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b and isinstance(a, _Lanes) else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
