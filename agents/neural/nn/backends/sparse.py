"""Matrix products that skip the zeros of their left factor: most of a game's features, and half of a ReLU's.

Every matrix here is *padded*: it comes from `blank`, and is 0 beyond its own width.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from envs.arrays import Singles
from envs.kernel_cache.jit import njit
from envs.lanes import WIDTH, aligned_rows, load, multiply_add, nonzero_bits, splat, store

TILE = 4 * WIDTH  # so many sums fit in AVX2's registers, and a square of this side in the nearest cache

Bits = NDArray[np.uint64]


@njit(cache=True)
def blank(rows: int, width: int) -> Singles:
    """Zeros in whole tiles. One more cache line to a row keeps a column's lines from evicting each other."""
    stride = -(-width // TILE) * TILE + WIDTH
    return aligned_rows(np.zeros(rows * stride + WIDTH, np.float32)).reshape(rows, stride)


@njit(cache=True)
def padded(matrix: Singles) -> Singles:
    rows, width = matrix.shape
    copy = blank(rows, width)
    for row in range(rows):
        for column in range(width):
            copy[row, column] = matrix[row, column]
    return copy


@njit(cache=True)
def add_product(left: Singles, right: Singles, total: Singles) -> None:
    """total += left @ right"""
    flat, stride, bits = left.reshape(-1), left.shape[1], np.empty(len(left), np.uint64)
    for first in range(0, len(right), TILE):
        for row in range(len(left)):
            found = np.uint64(0)
            for offset in range(0, TILE, WIDTH):
                found |= nonzero_bits(load(flat, row * stride + first + offset)) << np.uint64(offset)
            bits[row] = found
        _add_tile(bits, flat[first:], stride, 1, right[first:], total)


@njit(cache=True)
def add_transposed_product(left: Singles, right: Singles, total: Singles) -> None:
    """total += left.T @ right, for at most TILE rows."""
    bits = np.zeros(len(total), np.uint64)
    for row in range(len(left)):
        for column in range(len(total)):
            bits[column] |= np.uint64(left[row, column] != 0) << np.uint64(row)
    _add_tile(bits, left.reshape(-1), 1, left.shape[1], right, total)


@njit(cache=True)
def _add_tile(bits: Bits, left: Singles, down: int, across: int, right: Singles, total: Singles) -> None:
    """total[i] += left[i · down + k · across] · right[k], for each k that is set in bits[i]."""
    stride, terms, sums = total.shape[1], right.reshape(-1), total.reshape(-1)
    for first in range(0, stride - WIDTH, TILE):
        for i in range(len(bits)):
            to, wanted = i * stride + first, bits[i]
            a, b = load(sums, to), load(sums, to + WIDTH)
            c, d = load(sums, to + 2 * WIDTH), load(sums, to + 3 * WIDTH)
            while wanted:
                k = np.int64(trailing_zeros(wanted))
                wanted &= wanted - np.uint64(1)
                factor, at = splat(left[np.uint64(i * down + k * across)]), k * stride + first
                a = multiply_add(factor, load(terms, at), a)
                b = multiply_add(factor, load(terms, at + WIDTH), b)
                c = multiply_add(factor, load(terms, at + 2 * WIDTH), c)
                d = multiply_add(factor, load(terms, at + 3 * WIDTH), d)
            store(sums, to, a)
            store(sums, to + WIDTH, b)
            store(sums, to + 2 * WIDTH, c)
            store(sums, to + 3 * WIDTH, d)
