"""Episodes played on OpenSpiel's own states, all together, with one pass of the network per ply."""

from typing import NamedTuple

import numpy as np
import pyspiel
from numba import njit

from envs.batch import Actor, Batch, Keys, Mask, Singles, explorers, row_keys
from envs.draws import draw, phase
from envs.game import Game
from envs.playouts import seeded
from envs.tree import Floats, Indices


class _Rows(NamedTuple):
    features: Singles
    legal: Mask
    player: Indices
    key: Keys
    policy: Singles


class _Steps(NamedTuple):
    episode: Indices
    key: Keys
    action: Indices
    behaviour: Singles
    earned: Floats  # the deciding player's return before the step


class LiveSampler:
    def __init__(self, game: Game, *, stratified: bool = True) -> None:
        self._game, self._stratified = game, stratified
        self._has_rewards = game.spiel.get_type().reward_model == pyspiel.GameType.RewardModel.REWARDS

    def sample(self, actor: Actor, episodes: int, seed: int, *, explore: bool = True) -> Batch:
        spiel = seeded(self._game, seed)
        states = [spiel.new_initial_state() for _ in range(episodes)]
        explorer = explorers(episodes, self._game.num_players, seed, explore=explore)
        history = np.zeros(episodes, dtype=np.int64)  # a hash of each episode's actions so far
        playing = np.arange(episodes, dtype=np.int32)
        plies = [self._decide(actor, [], playing[:0], playing[:0], explorer, np.zeros(0))]
        while len(playing):
            movers = np.array([states[e].current_player() for e in playing.tolist()], dtype=np.int32)
            going = movers != int(pyspiel.PlayerId.TERMINAL)
            playing, movers = playing[going], movers[going]
            draws = _draws(history[playing], seed, self._stratified)
            actions = np.zeros(len(playing), dtype=np.int64)
            for i in np.flatnonzero(movers < 0).tolist():
                actions[i] = _chance_outcome(states[playing[i]], draws[i])
            if (decides := movers >= 0).any():
                deciding = [states[e] for e in playing[decides].tolist()]
                plies.append(
                    self._decide(actor, deciding, playing[decides], movers[decides], explorer, draws[decides])
                )
                actions[decides] = plies[-1][1].action
            for episode, action in zip(playing.tolist(), actions.tolist(), strict=True):
                states[episode].apply_action(action)
            _extend(history, playing, actions)
        return _assemble(plies, explorer, np.array([state.returns() for state in states]))

    def _decide(
        self,
        actor: Actor,
        states: list[pyspiel.State],
        episode: Indices,
        player: Indices,
        explorer: Indices,
        draws: Floats,
    ) -> tuple[_Rows, _Steps]:
        features, legal = self._game.features(states, player.tolist()), self._game.features.legal(states)
        keys = row_keys(features, legal)
        distinct, first, row = np.unique(keys, return_index=True, return_inverse=True)
        features, legal = features[first], legal[first]
        mixes = np.stack(actor(features, legal))
        action, behaviour = _choose(mixes, (explorer[episode] == player).astype(np.int64), row, draws)
        earned = np.zeros(len(states))
        if self._has_rewards:
            earned[:] = [state.returns()[p] for state, p in zip(states, player.tolist(), strict=True)]
        rows = _Rows(features, legal, player[first], distinct, mixes[0])
        return rows, _Steps(episode, keys, action, behaviour, earned)


def _chance_outcome(state: pyspiel.State, left: float) -> int:
    chosen = 0
    for action, chance in state.chance_outcomes():
        chosen = action if chance > 0 else chosen
        if (left := left - chance) < 0:
            break
    return chosen


def _assemble(plies: list[tuple[_Rows, _Steps]], explorer: Indices, returns: Floats) -> Batch:
    rows = _Rows(*map(np.concatenate, zip(*(rows for rows, _ in plies), strict=True)))
    steps = _Steps(*map(np.concatenate, zip(*(steps for _, steps in plies), strict=True)))
    first = np.unique(rows.key, return_index=True)[1]
    order = np.argsort(steps.episode, kind="stable")
    rows, steps = _Rows(*(part[first] for part in rows)), _Steps(*(part[order] for part in steps))
    row = np.searchsorted(rows.key, steps.key).astype(np.int32)
    return Batch(
        **rows._asdict(),
        row=row,
        action=steps.action,
        behaviour=steps.behaviour,
        reward=_rewards(steps.episode, rows.player[row], steps.earned, returns),
        starts=np.searchsorted(steps.episode, np.arange(len(explorer) + 1)).astype(np.int32),
        explorer=explorer,
        returns=returns,
    )


@njit(cache=True)
def _draws(history: Keys, seed: int, stratified: bool) -> Floats:
    arrivals = {0: 0}
    draws = np.empty(len(history))
    for i in range(len(history)):
        arrival = arrivals[history[i]] if history[i] in arrivals else 0  # noqa: SIM401 (numba types it)
        arrivals[history[i]] = arrival + 1
        draws[i] = draw(phase(seed, history[i]), arrival, stratified)
    return draws


@njit(cache=True)
def _extend(history: Keys, episodes: Indices, actions: Keys) -> None:
    for i in range(len(episodes)):
        history[episodes[i]] = np.int64(phase(history[episodes[i]], actions[i] + 1))


@njit(cache=True)
def _choose(mixes: Singles, explores: Keys, row: Keys, draws: Floats) -> tuple[Indices, Singles]:
    action, behaviour = np.empty(len(row), np.int32), np.zeros(len(row), np.float32)
    for i in range(len(row)):
        left = draws[i]
        for candidate, chance in enumerate(mixes[explores[i], row[i]]):
            if left >= 0 and chance > 0:
                action[i], behaviour[i] = candidate, chance
            left -= chance
        if behaviour[i] == 0:
            raise FloatingPointError("the policy")
    return action, behaviour


@njit(cache=True)
def _rewards(episode: Indices, player: Indices, earned: Floats, returns: Floats) -> Singles:
    later, reward = returns.copy(), np.empty(len(episode), np.float32)
    for step in range(len(episode) - 1, -1, -1):
        reward[step] = later[episode[step], player[step]] - earned[step]
        later[episode[step], player[step]] = earned[step]
    return reward
