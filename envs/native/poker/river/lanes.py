"""Sixteen float32 numbers as one value inside numba kernels.

numba does not vectorise the short loops of a betting tree by itself. These are LLVM's portable vectors, which
it lowers to whatever the processor has. Kernels keep them in the rows of [rows, 16] arrays, unchecked.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

WIDTH = 16
Rows = NDArray[np.float32]

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_ROW_BYTES = 4 * WIDTH


def zero_rows(count: int) -> Rows:
    """[count, 16] zeros, aligned so that no row straddles two cache lines."""
    spare = np.zeros((count + 1) * WIDTH, np.float32)
    start = -spare.ctypes.data % _ROW_BYTES // 4
    return spare[start : start + count * WIDTH].reshape(count, WIDTH)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("river_lanes")
_ROWS = types.Array(types.float32, 2, "C")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, rows: Any, row: Any, offset: int = 0) -> Any:
    data = context.make_array(_ROWS)(context, builder, rows).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [builder.add(row, row.type(offset))])


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), picks))


@intrinsic
def load(_: Any, rows: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, *args), align=4)

    return _LANES(_ROWS, types.intp), emit


@intrinsic
def store(_: Any, rows: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, *args[:2]), align=4)

    return types.none(_ROWS, types.intp, _LANES), emit


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """The number in every lane."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), args[0], ir.IntType(32)(0))
        return _shuffle(builder, first, first, [0] * WIDTH)

    return _LANES(types.float32), emit


@intrinsic
def where_above(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then if left > right else otherwise`."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args[:2]), *args[2:])

    return _LANES(_LANES, _LANES, _LANES, _LANES), emit


@intrinsic
def transpose(_: Any, source: Any, source_row: Any, target: Any, target_row: Any) -> Any:
    """Copy 16 rows, transposed: interleaving the two halves four times does it."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        half = WIDTH // 2
        zips = [[start + k // 2 + WIDTH * (k % 2) for k in range(WIDTH)] for start in (0, half)]
        rows = [builder.load(_address(context, builder, args[0], args[1], k), align=4) for k in range(WIDTH)]
        for _round in range(4):
            rows = [_shuffle(builder, rows[k], rows[k + half], picks) for k in range(half) for picks in zips]
        for k, row in enumerate(rows):
            builder.store(row, _address(context, builder, args[2], args[3], k), align=4)

    return types.none(_ROWS, types.intp, _ROWS, types.intp), emit


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda _, builder, __, args: getattr(builder, instruction)(*args)

    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _LANES else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
