"""Batches played on OpenSpiel's own states, all episodes together, with one pass of the network per ply."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import NamedTuple

import numpy as np
import pyspiel
from numba import njit

from envs.arrays import Floats, Indices, Keys, Mask, Singles
from envs.encoding import Encoding
from envs.game import Game
from envs.sampling.batch import Actor, Batch, explorers, row_keys
from envs.sampling.grouping import distinct
from envs.sampling.lockstep import Decider, Turn, choose, play_out
from envs.sampling.overview import Overview


class _Rows(NamedTuple):
    features: Singles
    legal: Mask
    player: Indices
    key: Keys
    policy: Singles


class _Steps(NamedTuple):
    episode: Keys
    key: Keys
    action: Indices
    behaviour: Singles
    earned: Floats  # the deciding player's return before the step
    overview: Singles


class LiveSampler:
    """Seats in `frozen` are part of the environment, as chance is: their moves are no steps of a batch."""

    def __init__(
        self,
        game: Game,
        *,
        encoding: Encoding | None = None,
        stratified: bool = True,
        frozen: Mapping[int, Decider] | None = None,
    ) -> None:
        self._game, self._stratified, self._frozen = game, stratified, frozen or {}
        self._encoding = encoding or game.encoding()
        self._has_rewards = game.spiel.get_type().reward_model == pyspiel.GameType.RewardModel.REWARDS
        self._overview: Overview | None = None

    def add_overviews(self) -> None:
        """From now on, each step of a batch also holds what was hidden from the player."""
        self._overview = Overview(self._game, self._encoding)

    def sample(self, actor: Actor, episodes: int, seed: int, *, explore: bool = True) -> Batch:
        game = self._game
        explorer = explorers(episodes, game.num_players, seed, explore=explore)
        plies: list[tuple[_Rows, _Steps]] = []

        def decide(turn: Turn) -> Keys:
            plies.append(self._decide(actor, turn, explorer))
            return plies[-1][1].action.astype(np.int64)

        deciders = {seat: self._frozen.get(seat, decide) for seat in range(game.num_players)}
        returns = self._play_out(deciders, episodes, seed)
        if not plies:  # chance ended every episode: an empty ply gives the arrays their shapes
            nobody = np.zeros(0, dtype=np.int64)
            decide(Turn([], nobody, nobody, nobody, np.zeros(0)))
        return _assemble(plies, explorer, returns)

    def _play_out(self, deciders: Mapping[int, Decider], episodes: int, seed: int) -> Floats:
        return play_out(self._game, deciders, episodes, seed, stratified=self._stratified)

    def _look(self, turn: Turn) -> tuple[Singles, Mask, Floats]:
        """The features, the legal actions and the return so far of the player to move in each state."""
        states, players = turn.states, turn.player.tolist()
        earned = np.zeros(len(states))
        if self._has_rewards:
            earned[:] = [state.returns()[player] for state, player in zip(states, players, strict=True)]
        return self._encoding(states, players), self._game.features.legal(states), earned

    def _decide(self, actor: Actor, turn: Turn, explorer: Indices) -> tuple[_Rows, _Steps]:
        (features, legal, earned), at = self._look(turn), turn.at
        keys, first, row = distinct(row_keys(features, legal))
        features, legal, row = features.take(first, axis=0), legal.take(first, axis=0), row[at]
        policy, exploring = actor(features, legal)
        mixes, mix = policy, row
        if exploring is not policy:
            mixes = np.concatenate([policy, exploring])
            mix = row + len(keys) * (explorer[turn.episode] == turn.player[at])
        action = choose(mixes, mix, turn.draws).astype(np.int32)
        rows = _Rows(features, legal, turn.player[first].astype(np.int32), keys, policy)
        hidden = np.zeros((len(at), 0), np.float32)
        if self._overview:
            hidden = self._overview(turn.states, turn.player).take(at, axis=0)
        return rows, _Steps(turn.episode, keys[row], action, mixes[mix, action], earned[at], hidden)


def merge(batches: Sequence[Batch]) -> Batch:
    """One batch of all their episodes, which must have followed one policy."""
    names = [field.name for field in fields(Batch) if getattr(batches[0], field.name) is not None]
    joined = {name: np.concatenate([getattr(batch, name) for batch in batches]) for name in names}
    keys, first = np.unique(joined["key"], return_index=True)
    joined |= {name: joined[name][first] for name in _Rows._fields}
    rows = [np.searchsorted(keys, batch.key)[batch.row] for batch in batches]
    lengths = np.concatenate([[0], *(np.diff(batch.starts) for batch in batches)])
    joined |= {"row": np.concatenate(rows).astype(np.int32), "starts": np.cumsum(lengths, dtype=np.int32)}
    return Batch(**joined)


def _assemble(plies: list[tuple[_Rows, _Steps]], explorer: Indices, returns: Floats) -> Batch:
    rows = _Rows(*map(np.concatenate, zip(*(rows for rows, _ in plies), strict=True)))
    steps = _Steps(*map(np.concatenate, zip(*(steps for _, steps in plies), strict=True)))
    _, first, rank = distinct(np.concatenate([rows.key, steps.key]))  # every step's key is some row's
    order = np.argsort(steps.episode, kind="stable")
    row = rank[len(rows.key) :][order].astype(np.int32)
    rows = _Rows._make(part.take(first, axis=0) for part in rows)
    steps = _Steps._make(part[order] for part in steps)
    return Batch(
        **rows._asdict(),
        row=row,
        action=steps.action,
        behaviour=steps.behaviour,
        reward=_rewards(steps.episode, rows.player[row], steps.earned, returns),
        starts=np.searchsorted(steps.episode, np.arange(len(explorer) + 1)).astype(np.int32),
        explorer=explorer,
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
