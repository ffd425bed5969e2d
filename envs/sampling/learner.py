"""The player that acts for an agent, and writes its steps down."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from envs.arrays import Floats, Indices, Integers, Keys, Singles
from envs.game import Game
from envs.inputs.actions import code_width
from envs.inputs.encoding import Encoding
from envs.kernel_cache.jit import njit
from envs.sampling.asking import Answer, Asking, gathered
from envs.sampling.batch import PLAIN, Actor, Batch, Layout, empty_batch, explorers, with_explorers_among
from envs.sampling.overview import Overview
from envs.sampling.player import Mixes, Player, Turn
from envs.sampling.rows import as_bytes, picked
from envs.simulator import Simulator


class _Steps(NamedTuple):
    episode: Keys
    key: Keys
    earned: Floats  # the deciding player's return before the step
    overview: Singles


class _Notes(NamedTuple):
    """The lists have an entry for each ply."""

    asking: Asking
    explorer: Indices
    rows: list[Answer]
    steps: list[_Steps]
    mixes: list[Mixes]
    moves: list[tuple[Integers, Singles]]  # the columns, and the probabilities with which they were drawn


class Learner(Player):
    def __init__(
        self,
        game: Game,
        actor: Actor,
        encoding: Encoding,
        *,
        explore: bool,
        overview: Overview | None = None,
        layout: Layout = PLAIN,
    ) -> None:
        self.game, self._actor, self._encoding = game, actor, encoding
        self._explore, self._overview, self._layout = explore, overview, layout

    def plays_on(self, simulator: Simulator) -> bool:
        return simulator.reader(self._encoding) is not None

    def start(self, episodes: int, seed: int) -> _Notes:
        asking = Asking(self.game, self._layout, episodes)
        explorer = explorers(episodes, self.game.num_players, seed, explore=self._explore)
        return _Notes(asking, explorer, [], [], [], [])

    def mix(self, turn: Turn, memory: _Notes) -> tuple[Mixes, _Notes]:
        simulator, states, player, episode, at = turn
        rows, exploring, row = memory.asking(self._actor, self._encoding, turn)
        mixes = Mixes(rows.policy, row, rows.choices)
        if exploring is not rows.policy:
            explores = memory.explorer[episode] == player[at]
            choices = None if rows.choices is None else np.tile(rows.choices, (2, 1))
            mixes = Mixes(np.concatenate([rows.policy, exploring]), row + len(rows.key) * explores, choices)
        earned = simulator.returns(states)[at, player[at]] if simulator.has_rewards else np.zeros(len(at))
        hidden = np.zeros((len(at), 0), np.float32)
        if self._overview:
            hidden = self._overview(simulator, states, player)
            hidden = (as_bytes(hidden) if self._layout.as_bytes else hidden).take(at, axis=0)
        memory.rows.append(rows)
        memory.steps.append(_Steps(episode, rows.key[row], earned, hidden))
        memory.mixes.append(mixes)
        return mixes, memory

    def observe(self, turn: Turn, actions: Integers, memory: _Notes) -> _Notes:
        chances, row, choices = memory.mixes.pop()
        memory.asking.note(turn, actions)
        columns = actions if choices is None else (choices[row] == actions[:, None]).argmax(axis=1)
        memory.moves.append((columns, chances[row, columns]))
        return memory

    def batch(self, memory: _Notes, returns: Floats, seats: Sequence[int]) -> Batch:
        """`seats` are those that it played."""
        return with_explorers_among((_assemble if memory.rows else self._empty)(memory, returns), seats)

    def _empty(self, notes: _Notes, returns: Floats) -> Batch:
        """Every episode ended before its turn."""
        layout, actions = self._layout, self.game.num_actions
        inputs = self._encoding.size + (code_width(actions) if layout.memory else 0)
        batch = empty_batch(returns, inputs, 1 if layout.narrow else actions)
        return replace(
            batch,
            explorer=notes.explorer,
            overview=np.zeros((0, self._overview.size), np.float32) if self._overview else None,
            choices=np.zeros((0, 1), np.int32) if layout.narrow else None,
            parent=batch.row if layout.memory else None,
        )


def _assemble(notes: _Notes, returns: Floats) -> Batch:
    order = np.argsort(np.concatenate([ply.episode for ply in notes.steps]), kind="stable")
    action, behaviour = (np.concatenate(part)[order] for part in zip(*notes.moves, strict=True))
    steps = _Steps._make(picked(parts, order) for parts in zip(*notes.steps, strict=True))
    rows, row = gathered(notes.rows, steps.key)
    return Batch(
        **rows,
        row=row,
        action=action.astype(np.int32),
        behaviour=behaviour,
        reward=_rewards(steps.episode, rows["player"][row], steps.earned, returns),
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
