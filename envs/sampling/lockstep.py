"""Many episodes stepped together on OpenSpiel's own states, so that a policy is asked once per ply.

Episodes with the same history share one state, which is copied only when they part.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyspiel
from numba import njit
from numpy.typing import NDArray

from envs.arrays import Floats, Keys, Mask
from envs.chance import ROUNDING, SAMPLING_TOLERANCE, chance_outcomes
from envs.game import Game
from envs.sampling.draws import derive_seed, draw, phase
from envs.sampling.facts import check_length, hides_chance, is_environment, seeded
from envs.sampling.grouping import first_equal

_CHANCE, _TERMINAL = int(pyspiel.PlayerId.CHANCE), int(pyspiel.PlayerId.TERMINAL)
_ENVIRONMENTS = 256  # played side by side: each can take a megabyte, and a millisecond to make

Mixes = Callable[[Sequence[pyspiel.State]], Floats]
"""States -> [n, A] probabilities for whoever is to move."""


class Turn(NamedTuple):
    """m episodes wait at n states."""

    states: Any  # [n] a list of OpenSpiel's states, or an array of a native simulator's
    player: Keys  # [n]
    episode: Keys  # [m]
    at: Keys  # [m] the episode's state
    draws: Floats  # [m] uniform on [0, 1)


Decider = Callable[[Turn], Keys]
"""Gives the [m] actions."""


def play_out(
    game: Game,
    deciders: Mapping[int, Decider],
    episodes: int,
    seed: int,
    *,
    stratified: bool,
    same_deals: bool = False,
    first: int = 0,
) -> Floats:
    """[episodes, P] returns. Seats that have the same decider are put to it together.

    With `same_deals`, an episode's chance draws depend on the seed and its number alone, and not on the play.
    The deciders know the episodes by numbers from `first` on.
    """
    if is_environment(game) and episodes > _ENVIRONMENTS:
        some = partial(play_out, game, deciders, stratified=stratified, same_deals=same_deals)
        starts = range(0, episodes, _ENVIRONMENTS)
        return np.concatenate(
            [some(min(_ENVIRONMENTS, episodes - i), derive_seed(seed, i), first=i) for i in starts]
        )
    spiel, returns = seeded(game, seed), np.empty((episodes, game.num_players))
    distinct = [_chance, *dict.fromkeys(deciders.values())]
    role = np.array([*(distinct.index(deciders[seat]) for seat in range(game.num_players)), 0])
    playing, dealt = np.arange(episodes), ~np.arange(episodes)
    history = playing.copy() if same_deals else np.zeros(episodes, dtype=np.int64)
    # Where chance is hidden, the same actions lead to different states.
    at = np.arange(episodes) if hides_chance(game) else np.zeros(episodes, dtype=np.int64)
    # The roots are held to the end: in some games, copies point into their original.
    states = roots = [spiel.new_initial_state() for _ in range(at[-1] + 1)]  # noqa: F841
    moves = 0
    while True:
        mover = np.array([state.current_player() for state in states])
        if (ended := mover == _TERMINAL).any():
            over, rank = ended[at], np.cumsum(ended) - 1
            payoffs = np.array([states[i].returns() for i in np.flatnonzero(ended).tolist()])
            returns[playing[over]] = payoffs[rank[at[over]]]
            if over.all():
                return returns
            playing, at, history, dealt = playing[~over], at[~over], history[~over], dealt[~over]
        check_length(game, moves := moves + 1)
        everyone = Turn(states, mover, first + playing, at, draws_at(history, seed, stratified))
        if same_deals and (by_chance := mover[at] == _CHANCE).any():
            everyone.draws[by_chance] = draws_at(dealt[by_chance], seed, stratified)
            dealt[by_chance] -= episodes
        roles = np.where(ended, -1, role[np.maximum(mover, _CHANCE)])
        actions = np.empty(len(playing), dtype=np.int64)
        for number, decider in enumerate(distinct):
            if (own := roles == number).any():
                actions[own[at]] = decider(_only(everyone, own))
        states, at = _branch(states, at, actions)
        extend_histories(history, actions)


def following(mixes: Mixes) -> Decider:
    return lambda turn: choose(mixes(turn.states), turn.at, turn.draws)


def _only(turn: Turn, wanted: Mask) -> Turn:
    if wanted.all():
        return turn
    states, there = [turn.states[i] for i in np.flatnonzero(wanted).tolist()], wanted[turn.at]
    at = (np.cumsum(wanted) - 1)[turn.at[there]]
    return Turn(states, turn.player[wanted], turn.episode[there], at, turn.draws[there])


def _chance(turn: Turn) -> Keys:
    outcomes = [state.chance_outcomes() for state in turn.states]
    pairs = np.fromiter(chain.from_iterable(chain.from_iterable(outcomes)), np.float64).reshape(-1, 2)
    counts = np.array([len(each) for each in outcomes])
    chances = np.zeros((len(counts), counts.max()))
    chances[np.arange(counts.max()) < counts[:, None]] = pairs[:, 1]
    is_sound = (abs(chances.sum(axis=1) - 1) < SAMPLING_TOLERANCE) & (chances >= -ROUNDING).all(axis=1)
    for faulty in np.flatnonzero(~is_sound):
        chance_outcomes(turn.states[faulty])  # raises, naming the fault
    first = np.cumsum(counts) - counts
    return pairs[first[turn.at] + choose(chances, turn.at, turn.draws), 0].astype(np.int64)


def _branch(states: list[pyspiel.State], at: Keys, actions: Keys) -> tuple[list[pyspiel.State], Keys]:
    """The states after the actions. The last child of each state takes its place, and the others copy it."""
    edges, at = np.unique(at << 32 | actions, return_inverse=True)
    parents = (edges >> 32).tolist()
    children = [
        states[parent].clone() if parent == after else states[parent]
        for parent, after in zip(parents, [*parents[1:], -1], strict=True)
    ]
    for child, action in zip(children, (edges & 0xFFFFFFFF).tolist(), strict=True):
        child.apply_action(action)
    return children, at


@njit(cache=True)
def choose(chances: NDArray[np.floating], row: Keys, draws: Floats) -> Keys:
    """[m] a column from each of the rows. Rounding never lands a draw on a column without a chance."""
    chosen = np.full(len(row), -1)
    for i in range(len(row)):
        left = draws[i]
        for column, chance in enumerate(chances[row[i]]):
            if chance > 0:
                chosen[i], left = column, left - chance
                if left < 0:
                    break
        if chosen[i] < 0:
            raise FloatingPointError("the policy")
    return chosen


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
