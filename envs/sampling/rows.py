"""Rows of features and of legal actions: made small, told apart, and put together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Indices, Integers, Keys, Mask, Singles
from envs.kernel_cache.jit import njit
from envs.sampling.grouping import mix

_IN_CACHE = 2**20  # bytes
_ONE = np.float32(1).view(np.uint32)


def as_bytes(features: Singles) -> NDArray[Any]:
    """As uint8 if they are all 0 or 1. Most games' are, and then every copy of them is a quarter the size."""
    small = np.empty(features.shape, np.uint8)
    return small if _narrow(np.ascontiguousarray(features).view(np.uint32), small) else features


@njit(cache=True)
def _narrow(words: NDArray[np.uint32], small: NDArray[np.uint8]) -> bool:
    for i in range(len(words)):
        others = np.uint32(0)
        for column in range(words.shape[1]):
            small[i, column] = is_one = words[i, column] == _ONE
            others |= np.uint32(0) if is_one else words[i, column]
        if others:
            return False
    return True


def stacked(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """One under another. Zeros fill the columns that a narrower part lacks."""
    if parts[0].ndim == 1 or len({part.shape[1] for part in parts}) == 1:
        return np.concatenate(parts)
    shape = sum(map(len, parts)), max(part.shape[1] for part in parts)
    whole, start = np.zeros(shape, np.result_type(*{part.dtype for part in parts})), 0
    for part in parts:
        whole[start : (start := start + len(part)), : part.shape[1]] = part
    return whole


def picked(parts: Sequence[NDArray[Any]], rows: Integers) -> NDArray[Any]:
    """`stacked(parts)[rows]` for rows that differ, and with one copy less if they are large."""
    if parts[0].ndim == 1 or sum(part.nbytes for part in parts) < _IN_CACHE:
        return stacked(parts).take(rows, axis=0)
    place = np.full(sum(map(len, parts)), len(rows))  # the rows that are not wanted all go to one spare
    place[rows], start = np.arange(len(rows)), 0
    shape = len(rows) + 1, max(part.shape[1] for part in parts)
    whole = np.zeros(shape, np.result_type(*{part.dtype for part in parts}))
    for part in parts:
        whole[place[start : (start := start + len(part))], : part.shape[1]] = part
    return whole[:-1]


def spread(values: NDArray[Any], choices: NDArray[np.integer], actions: int) -> NDArray[Any]:
    """From a column for each of `choices` to one for each action."""
    wide, cells = np.zeros((len(values), actions), values.dtype), values.nonzero()
    wide[cells[0], choices[cells]] = values[cells]
    return wide


def row_keys(features: NDArray[Any], legal: Mask, choices: Indices | None = None) -> Keys:
    """[n] equal for rows that a network cannot tell apart. The features include the seat.

    A key is the same for features as bytes, and for actions as `choices`.
    """
    features = np.ascontiguousarray(features)
    keys = _hash_bytes(features) if features.dtype == np.uint8 else _hash_words(features.view(np.uint32))
    _add_actions(keys, features.shape[1], np.ascontiguousarray(legal), choices)
    return keys.view(np.int64)


@njit(cache=True, inline="always")
def _salt(column: int) -> np.uint64:
    return mix(np.uint64(column + 1))


@njit(cache=True)
def _hash_words(words: NDArray[np.uint32]) -> NDArray[np.uint64]:
    salts = np.array([_salt(column) for column in range(words.shape[1])])
    keys = np.empty(len(words), dtype=np.uint64)
    for i in range(len(words)):
        key = np.uint64(0)  # a sum of independent terms, so that the loop vectorises
        for column in range(len(salts)):
            key += mix(salts[column] + np.uint64(words[i, column]))
        keys[i] = key
    return keys


@njit(cache=True)
def _hash_bytes(ones: NDArray[np.uint8]) -> NDArray[np.uint64]:
    gains, of_zeros = np.empty(ones.shape[1], np.uint64), np.uint64(0)
    for column in range(len(gains)):
        of_zero = mix(_salt(column))
        gains[column], of_zeros = mix(_salt(column) + np.uint64(_ONE)) - of_zero, of_zeros + of_zero
    keys = np.empty(len(ones), dtype=np.uint64)
    for i in range(len(ones)):
        key = of_zeros
        for column in range(len(gains)):
            key += gains[column] & (np.uint64(0) - np.uint64(ones[i, column]))
        keys[i] = key
    return keys


@njit(cache=True)
def _add_actions(keys: NDArray[np.uint64], width: int, legal: Mask, choices: Indices | None) -> None:
    for i in range(len(keys)):
        for column in range(legal.shape[1]):
            if legal[i, column]:
                keys[i] += _salt(width + (column if choices is None else choices[i, column]))
