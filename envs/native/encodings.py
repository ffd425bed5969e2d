"""What a network reads in a native game: at OpenSpiel's states, and at the simulator's."""

from collections.abc import Callable, Sequence

import numpy as np
import pyspiel

from envs.arrays import Integers, Singles
from envs.encoding import TENSOR, Encoding, ScaledTensor, Seated
from envs.native.simulator import Simulator, States

Reader = Callable[[States, Integers], Singles]
"""The simulator's states [n] and who looks at each [n] -> a network's inputs."""


class OwnEncoding(Encoding):
    """One that the simulator defines."""

    starts_with_seat = True

    def __init__(self, simulator: Simulator, name: str) -> None:
        self._simulator, self.name, self.size = simulator, name, simulator.encodings[name]

    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        replayed = self._simulator.replay([state.history() for state in states])
        seats = self._simulator.player(replayed) if players is None else np.array(players, dtype=np.int64)
        return self._simulator.encode(replayed, seats, self.name)


def own_encodings(simulator: Simulator) -> dict[str, Encoding]:
    return {name: OwnEncoding(simulator, name) for name in simulator.encodings if name != TENSOR}


def reader(simulator: Simulator, encoding: Encoding) -> Reader | None:
    """None if the encoding needs OpenSpiel's states."""
    if type(encoding) is OwnEncoding:
        return lambda states, players: simulator.encode(states, players, encoding.name)
    if type(encoding) is ScaledTensor:
        rescale, seated = encoding.rescale, encoding.features.from_tensors
        return lambda states, players: rescale(seated(simulator.encode(states, players), players))
    if type(encoding) is Seated and (inner := reader(simulator, encoding.inner)):
        return lambda states, players: np.hstack([encoding.codes[players], inner(states, players)])
    return None
