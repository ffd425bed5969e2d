"""Finding equal hashes among a ply's few hundred, where a sort or a dict would take several times as long."""

import numpy as np

from envs.arrays import Keys
from envs.kernel_cache.jit import njit


@njit(cache=True, inline="always")
def mix(x: np.uint64) -> np.uint64:
    """SplitMix64's finaliser (Steele, Lea and Flood 2014): a bijection whose output looks random."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@njit(cache=True)
def first_equal(keys: Keys) -> Keys:
    """[n] the place at which each key first occurs."""
    size = 2
    while size < 3 * len(keys):
        size *= 2
    table, first = np.full(size, -1, np.int32), np.empty(len(keys), np.int64)
    for i, key in enumerate(keys):
        at = np.int64(mix(np.uint64(key))) & (size - 1)
        while table[at] >= 0 and keys[table[at]] != key:
            at = (at + 1) & (size - 1)
        if table[at] < 0:
            table[at] = i
        first[i] = table[at]
    return first


def distinct(keys: Keys) -> tuple[Keys, Keys, Keys]:
    """What `np.unique` gives with `return_index` and `return_inverse`."""
    first, heads, unsorted = _heads(keys)
    return _in_order(keys, first, heads, unsorted.argsort())  # numba's sort takes seconds to compile


@njit(cache=True)
def _heads(keys: Keys) -> tuple[Keys, Keys, Keys]:
    first, heads, found, count = first_equal(keys), np.empty(len(keys), np.int64), np.empty_like(keys), 0
    for i, key in enumerate(keys):
        heads[count], found[count] = i, key
        count += first[i] == i
    return first, heads[:count], found[:count]


@njit(cache=True)
def _in_order(keys: Keys, first: Keys, heads: Keys, order: Keys) -> tuple[Keys, Keys, Keys]:
    ascending, places, rank = np.empty(len(heads), keys.dtype), np.empty_like(heads), np.empty_like(first)
    for n, head in enumerate(order):
        ascending[n], places[n], rank[heads[head]] = keys[heads[head]], heads[head], n
    for i in range(len(rank)):
        rank[i] = rank[first[i]]
    return ascending, places, rank
