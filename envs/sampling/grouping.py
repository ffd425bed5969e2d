"""Finding equal hashes among a ply's few hundred, where a sort or a dict would take several times as long."""

import numpy as np
from numba import njit

from envs.arrays import Keys
from envs.sampling.draws import mix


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
    first = first_equal(keys)
    heads = (first == np.arange(len(keys))).nonzero()[0]
    heads = heads[keys[heads].argsort()]
    rank = np.empty(len(keys), np.int64)
    rank[heads] = np.arange(len(heads))
    return keys[heads], heads, rank[first]
