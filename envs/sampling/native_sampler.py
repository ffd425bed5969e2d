"""The live sampler's batches, played on a native game's simulator."""

from collections.abc import Mapping

import numpy as np

from envs.arrays import Floats, Mask, Singles
from envs.encoding import Encoding
from envs.errors import InputError
from envs.game import Game
from envs.native.encodings import reader
from envs.sampling.live_sampler import LiveSampler
from envs.sampling.lockstep import Decider, Turn
from envs.sampling.simulation import simulate


class NativeSampler(LiveSampler):
    """The deciders in `frozen` are shown the simulator's states."""

    def __init__(
        self,
        game: Game,
        *,
        encoding: Encoding | None = None,
        stratified: bool = True,
        frozen: Mapping[int, Decider] | None = None,
    ) -> None:
        super().__init__(game, encoding=encoding, stratified=stratified, frozen=frozen)
        if game.native is None:
            raise InputError(f"{game.name} has no native simulator. Use --sampler auto.")
        self._simulator, read = game.native.simulator, reader(game.native.simulator, self._encoding)
        if read is None:
            raise InputError(
                f"The encoding {self._encoding.name!r} needs OpenSpiel's states. Use --sampler live."
            )
        self._read = read

    def _play_out(self, deciders: Mapping[int, Decider], episodes: int, seed: int) -> Floats:
        return simulate(self._simulator, deciders, episodes, seed, stratified=self._stratified)

    def _look(self, turn: Turn) -> tuple[Singles, Mask, Floats]:
        if not len(turn.states):
            return super()._look(turn)
        features, legal = self._read(turn.states, turn.player), self._simulator.legal(turn.states)
        return features, legal, np.zeros(len(legal))


def can_simulate(game: Game, encoding: Encoding) -> bool:
    return game.native is not None and reader(game.native.simulator, encoding) is not None
