"""Random numbers for episodes played ply by ply. They follow from a seed, so resuming needs no generator.

Draws at one history are *stratified*: the k-th episode to arrive there gets phase + k/φ (mod 1), with a
random phase for each history. Each episode alone is an exact draw from the game, but together they cover
the outcomes more evenly than independent ones would, which removes most of a batch's noise.
"""

import numpy as np

from envs.arrays import Floats, Keys
from envs.kernel_cache.jit import njit
from envs.sampling.grouping import first_equal, mix

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ / φ


@njit(cache=True, inline="always")
def phase(seed: int, history: int) -> np.uint64:
    return mix(mix(np.uint64(seed)) + np.uint64(history) * _GOLDEN)


@njit(cache=True, inline="always")
def draw(start: np.uint64, arrival: int, stratified: bool) -> float:
    """Uniform on [0, 1), for the episode that is number `arrival` at a history whose phase is `start`."""
    bits = start + np.uint64(arrival) * _GOLDEN
    return np.int64((bits if stratified else mix(bits)) >> np.uint64(11)) * 2.0**-53


def derive_seed(*numbers: int) -> int:
    """An independent seed for each tuple of non-negative numbers."""
    return int(np.random.SeedSequence(numbers).generate_state(1, np.uint64)[0] >> np.uint64(1))


@njit(cache=True)
def draws_at(history: Keys, seed: int, stratified: bool) -> Floats:
    """[m] the next draw of each episode, from the hash of its history."""
    arrivals, draws = np.zeros(len(history), np.int64), np.empty(len(history))
    for i, first in enumerate(first_equal(history)):
        draws[i] = draw(phase(seed, history[i]), arrivals[first], stratified)
        arrivals[first] += 1
    return draws


@njit(cache=True)
def extend_histories(history: Keys, actions: Keys) -> None:
    """Each history is a hash of its actions."""
    for i in range(len(history)):
        history[i] = np.int64(phase(history[i], actions[i] + 1))
