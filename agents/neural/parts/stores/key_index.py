"""Which slot of a store holds each key. A dict would take several times as long, and ten times the memory."""

import numpy as np

from envs.arrays import Indices, Integers, Keys
from envs.kernel_cache.jit import njit
from envs.sampling.draws import mix


class KeyIndex:
    """A hash table that chains the slots of each bucket. A link is a slot plus 1, and 0 ends a chain.

    `keys` is the store's own array. A slot's key must stay as it is from `add` until `remove`.
    """

    def __init__(self, keys: Keys) -> None:
        buckets = 1 << len(keys).bit_length()
        self._table = keys, np.zeros(buckets, np.int32), np.zeros(len(keys), np.int32)
        nothing = np.zeros(0, np.int64)  # so that the kernels compile now, and not on a run's clock
        self.add(self.find(nothing))
        self.remove(nothing)

    def find(self, keys: Keys) -> Integers:
        """Their slots, or −1."""
        return _find(*self._table, keys)

    def add(self, slots: Integers) -> None:
        _add(*self._table, slots)

    def remove(self, slots: Integers) -> None:
        _remove(*self._table, slots)


@njit(cache=True, inline="always")
def _bucket(key: int, first: Indices) -> np.uint64:
    return mix(np.uint64(key)) & np.uint64(len(first) - 1)


@njit(cache=True)
def _find(keys: Keys, first: Indices, following: Indices, wanted: Keys) -> Integers:
    slots = np.empty(len(wanted), np.int64)
    for i, key in enumerate(wanted):
        slots[i] = first[_bucket(key, first)] - 1
    for i, key in enumerate(wanted):  # apart from the loop above, whose reads of memory can then overlap
        while slots[i] >= 0 and keys[slots[i]] != key:
            slots[i] = following[slots[i]] - 1
    return slots


@njit(cache=True)
def _add(keys: Keys, first: Indices, following: Indices, slots: Integers) -> None:
    for slot in slots:
        bucket = _bucket(keys[slot], first)
        following[slot], first[bucket] = first[bucket], slot + 1


@njit(cache=True)
def _remove(keys: Keys, first: Indices, following: Indices, slots: Integers) -> None:
    for slot in slots:
        links, at = first, np.int64(_bucket(keys[slot], first))
        while links[at] != slot + 1:
            links, at = following, np.int64(links[at] - 1)
        links[at] = following[slot]
