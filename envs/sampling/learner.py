"""The player that acts for an agent, and writes its steps down."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from envs.arrays import Floats, Indices, Integers, Keys, Mask, Singles
from envs.game import Game
from envs.inputs.encoding import Encoding
from envs.kernel_cache.jit import njit
from envs.sampling.batch import Actor, Batch, empty_batch, explorers, row_keys, with_explorers_among
from envs.sampling.grouping import distinct
from envs.sampling.overview import Overview
from envs.sampling.player import Mixes, Player, Turn
from envs.simulator import Simulator


class _Rows(NamedTuple):
    features: Singles
    legal: Mask
    player: Indices
    key: Keys
    policy: Singles


class _Steps(NamedTuple):
    episode: Keys
    key: Keys
    earned: Floats  # the deciding player's return before the step
    overview: Singles


class _Notes(NamedTuple):
    """The lists have an entry for each ply."""

    explorer: Indices
    rows: list[_Rows]
    steps: list[_Steps]
    mixes: list[Mixes]
    moves: list[tuple[Integers, Singles]]  # the actions, and the probabilities with which they were drawn


class Learner(Player):
    def __init__(
        self, game: Game, actor: Actor, encoding: Encoding, *, explore: bool, overview: Overview | None = None
    ) -> None:
        self.game, self._actor, self._encoding = game, actor, encoding
        self._explore, self._overview = explore, overview

    def plays_on(self, simulator: Simulator) -> bool:
        return simulator.reader(self._encoding) is not None

    def start(self, episodes: int, seed: int) -> _Notes:
        return _Notes(explorers(episodes, self.game.num_players, seed, explore=self._explore), [], [], [], [])

    def mix(self, turn: Turn, memory: _Notes) -> tuple[Mixes, _Notes]:
        simulator, states, player, episode, at = turn
        read = simulator.reader(self._encoding)
        assert read is not None
        features, legal = read(states, player), simulator.legal(states)
        keys, first, row = distinct(row_keys(features, legal))
        features, legal, row = features.take(first, axis=0), legal.take(first, axis=0), row[at]
        policy, exploring = self._actor(features, legal)
        mixes = Mixes(policy, row)
        if exploring is not policy:
            explores = memory.explorer[episode] == player[at]
            mixes = Mixes(np.concatenate([policy, exploring]), row + len(keys) * explores)
        earned = simulator.returns(states)[at, player[at]] if simulator.has_rewards else np.zeros(len(at))
        hidden = np.zeros((len(at), 0), np.float32)
        if self._overview:
            hidden = self._overview(simulator, states, player).take(at, axis=0)
        memory.rows.append(_Rows(features, legal, player[first].astype(np.int32), keys, policy))
        memory.steps.append(_Steps(episode, keys[row], earned, hidden))
        memory.mixes.append(mixes)
        return mixes, memory

    def observe(self, turn: Turn, actions: Integers, memory: _Notes) -> _Notes:
        chances, row, _ = memory.mixes.pop()
        memory.moves.append((actions, chances[row, actions]))
        return memory

    def batch(self, memory: _Notes, returns: Floats, seats: Sequence[int]) -> Batch:
        """`seats` are those that it played."""
        if memory.rows:
            batch = _assemble(memory, returns)
        else:  # every episode ended before its turn
            hidden = np.zeros((0, self._overview.size), np.float32) if self._overview else None
            batch = empty_batch(returns, self._encoding.size, self.game.num_actions)
            batch = replace(batch, explorer=memory.explorer, overview=hidden)
        return with_explorers_among(batch, seats)


def _assemble(notes: _Notes, returns: Floats) -> Batch:
    rows = _Rows(*map(np.concatenate, zip(*notes.rows, strict=True)))
    steps = _Steps(*map(np.concatenate, zip(*notes.steps, strict=True)))
    _, first, rank = distinct(np.concatenate([rows.key, steps.key]))  # every step's key is some row's
    order = np.argsort(steps.episode, kind="stable")
    action, behaviour = (np.concatenate(part)[order] for part in zip(*notes.moves, strict=True))
    row = rank[len(rows.key) :][order].astype(np.int32)
    rows = _Rows._make(part.take(first, axis=0) for part in rows)
    steps = _Steps._make(part[order] for part in steps)
    return Batch(
        **rows._asdict(),
        row=row,
        action=action.astype(np.int32),
        behaviour=behaviour,
        reward=_rewards(steps.episode, rows.player[row], steps.earned, returns),
        starts=np.searchsorted(steps.episode, np.arange(len(returns) + 1)).astype(np.int32),
        explorer=notes.explorer,
        returns=returns,
        overview=steps.overview if steps.overview.shape[1] else None,
    )


@njit(cache=True)
def _rewards(episode: Keys, player: Indices, earned: Floats, returns: Floats) -> Singles:
    later, reward = returns.copy(), np.empty(len(episode), np.float32)
    for step in range(len(episode) - 1, -1, -1):
        reward[step] = later[episode[step], player[step]] - earned[step]
        later[episode[step], player[step]] = earned[step]
    return reward
