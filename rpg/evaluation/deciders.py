"""Policies as the deciders of many episodes at once: on a native simulator if all of them can play there."""

from collections.abc import Mapping

import numpy as np

from envs.arrays import Floats, Keys
from envs.encoding import Encoding
from envs.errors import require
from envs.game import Game
from envs.sampling.batch import Sampler
from envs.sampling.live_sampler import LiveSampler
from envs.sampling.lockstep import Decider, Turn, choose, play_out
from envs.sampling.native_sampler import NativeSampler, can_simulate
from envs.sampling.simulation import simulate
from rpg.players.on_simulator import simulator_mixes
from rpg.players.policy import Policy, checked_mixes


class _Following:
    def __init__(self, policy: Policy) -> None:
        self._policy, self.on_simulator = policy, simulator_mixes(policy)

    def __call__(self, turn: Turn) -> Keys:
        if self.on_simulator and isinstance(turn.states, np.ndarray):
            mixes = self.on_simulator(turn.states)
            require(np.isfinite(mixes).all(), "The policy gives NaN or infinity. Use an earlier checkpoint.")
        else:
            mixes = checked_mixes(self._policy, turn.states)
        return choose(mixes, turn.at, turn.draws)


def decider(policy: Policy) -> Decider:
    return _Following(policy)


def all_simulate(*deciders: Decider) -> bool:
    return all(isinstance(each, _Following) and each.on_simulator for each in deciders)


def independent_episodes(game: Game, deciders: Mapping[int, Decider], episodes: int, seed: int) -> Floats:
    """[episodes, P] returns. In a native game, one seed gives the same deals whoever plays."""
    if game.native and all_simulate(*deciders.values()):
        return simulate(game.native.simulator, deciders, episodes, seed, stratified=False)
    return play_out(game, deciders, episodes, seed, stratified=False, same_deals=game.native is not None)


def sampler_among(
    game: Game, encoding: Encoding, frozen: Mapping[int, Decider], *, stratified: bool = True
) -> Sampler:
    """The fastest sampler, short of the tree's, in which these deciders can play their seats."""
    kind = NativeSampler if can_simulate(game, encoding) and all_simulate(*frozen.values()) else LiveSampler
    return kind(game, encoding=encoding, stratified=stratified, frozen=frozen)
