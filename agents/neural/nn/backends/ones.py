"""Products with a matrix of zeros and ones, which is kept as bits. The others are padded, as in `sparse`."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from agents.neural.nn.backends.sparse import TILE, Bits, blank
from envs.arrays import Singles
from envs.kernel_cache.jit import njit
from envs.lanes import WIDTH, load, store


def as_bits(ones: NDArray[np.uint8]) -> Bits:
    """[rows, tiles of columns]"""
    packed = np.packbits(ones, axis=1, bitorder="little")
    whole = np.zeros((len(ones), -(-packed.shape[1] // 8)), np.uint64)
    whole.view(np.uint8)[:, : packed.shape[1]] = packed
    return whole


@njit(cache=True)
def transposed(bits: Bits, columns: int) -> Bits:
    """[columns, tiles of rows]. A square is transposed by swapping its corners, then theirs, and so on."""
    tiles = bits.shape[1]
    found, square = np.empty((columns, -(-len(bits) // TILE)), np.uint64), np.empty(TILE * tiles, np.uint64)
    for down in range(found.shape[1]):
        some = bits[down * TILE : (down + 1) * TILE].reshape(-1)
        for i in range(len(square)):
            square[i] = some[i] if i < len(some) else np.uint64(0)
        half, low = TILE // 2, np.uint64(0xFFFFFFFF)
        while half:
            for start in range(0, TILE, 2 * half):  # in all the squares of these rows at once
                upper, lower = square[start * tiles :], square[(start + half) * tiles :]
                for i in range(half * tiles):
                    differ = ((upper[i] >> np.uint64(half)) ^ lower[i]) & low
                    upper[i] ^= differ << np.uint64(half)
                    lower[i] ^= differ
            half //= 2
            low ^= low << np.uint64(half)
        for column in range(columns):
            found[column, down] = square[column % TILE * tiles + column // TILE]
    return found


@njit(cache=True)
def product(bits: Bits, right: Singles, width: int) -> Singles:
    """bits @ right, which has that width. It goes by squares of both, which stay in the nearest caches."""
    total = blank(len(bits), width)
    stride, terms, sums = total.shape[1], right.reshape(-1), total.reshape(-1)
    for start in range(0, len(bits), 4 * TILE):
        for tile in range(bits.shape[1]):
            for first in range(0, stride - WIDTH, TILE):
                for row in range(start, min(start + 4 * TILE, len(bits))):
                    to, wanted = row * stride + first, bits[row, tile]
                    if not wanted:
                        continue
                    a, b = load(sums, to), load(sums, to + WIDTH)
                    c, d = load(sums, to + 2 * WIDTH), load(sums, to + 3 * WIDTH)
                    while wanted:
                        at = (tile * TILE + np.int64(trailing_zeros(wanted))) * stride + first
                        wanted &= wanted - np.uint64(1)
                        a, b = a + load(terms, at), b + load(terms, at + WIDTH)
                        c, d = c + load(terms, at + 2 * WIDTH), d + load(terms, at + 3 * WIDTH)
                    store(sums, to, a)
                    store(sums, to + WIDTH, b)
                    store(sums, to + 2 * WIDTH, c)
                    store(sums, to + 3 * WIDTH, d)
    return total
