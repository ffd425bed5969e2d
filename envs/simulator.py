"""A game's rules over many states at once, and how a network reads those states."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyspiel
from numpy.typing import NDArray

from envs.arrays import Floats, Indices, Integers, Mask, Singles
from envs.inputs.encoding import Encoding, ScaledTensor, Seated
from envs.inputs.symmetries import Symmetries
from envs.kernel_cache.jit import njit

States = NDArray[Any]
"""A row for each state. Only its simulator knows the columns, but anyone may copy or select rows."""

Reader = Callable[[States, Integers], Singles]
"""States [n] and who looks at each [n] -> a network's inputs."""

ENDED, CHANCE = -1, -2  # in place of the player to move


class Simulator(ABC):
    """A game as operations on arrays, with a row for each state. See docs/own-games.md."""

    ENDED, CHANCE = ENDED, CHANCE

    num_players = 2
    """How many seats there are."""

    zero_sum = False
    """Whether the returns always sum to 0."""

    deal_sizes: tuple[int, ...] = ()
    """How many equally likely outcomes each chance event before the first move has, such as (52, 51)."""

    has_rewards = False
    """Whether `returns` changes before the end."""

    symmetries: Symmetries | None = None
    """The renamings that leave the rules as they are, if there are any."""

    encodings: Mapping[str, int] = {}  # the width of each that `encode` can be asked for, beside its own
    overview_size = 0
    merges = False  # whether episodes with one history share a state
    at_once: int | None = None  # the most episodes that can be under way

    @abstractmethod
    def start(self, deals: Integers) -> States:
        """The first state after each of `deals` [n, len(deal_sizes)]. Column j is below deal_sizes[j]."""

    @abstractmethod
    def player(self, states: States) -> Integers:
        """[n] the seat that is to move, or `self.CHANCE` or `self.ENDED`."""

    @abstractmethod
    def legal(self, states: States) -> Mask:
        """[n, actions] for the player to move."""

    @abstractmethod
    def step(self, states: States, actions: Integers) -> None:
        """Take an action or a chance outcome in each state, in place."""

    @abstractmethod
    def returns(self, states: States) -> Floats:
        """[n, num_players] of states that have ended, or with `has_rewards` the totals so far."""

    @abstractmethod
    def encode(self, states: States, players: Integers) -> Singles:
        """[n, width] all that each of `players` [n] knows, whether or not it is their turn."""

    def chances(self, states: States) -> Floats:
        """[n, outcomes] the probabilities where chance is to move."""
        raise NotImplementedError

    def overview(self, states: States, players: Integers) -> Singles:
        # [n, overview_size] what is hidden from each of `players`: for a critic, never a policy.
        raise NotImplementedError

    def replay(self, histories: Sequence[Sequence[int]]) -> States:
        # The states after OpenSpiel's histories, chance outcomes included. The rest is dealt in any way.
        raise NotImplementedError

    def seeded(self, seed: int) -> "Simulator":
        return self

    def legal_columns(self, states: States) -> tuple[Mask, Indices]:
        # `legal` with a column for each legal action, and the action in each column.
        return narrowed(self.legal(states))

    def drawn_outcomes(self, states: States, at: Integers, draws: Floats) -> Integers:
        # Chance's outcome in each episode, from its state and a number that is uniform on [0, 1).
        outcomes: Integers = choose(self.chances(states), at, draws)
        return outcomes

    def advance(self, states: States, at: Integers, actions: Integers) -> tuple[States, Integers]:
        # The states after each episode's action, and which of them each episode is at.
        self.step(states, actions)
        return states, at

    def reader(self, encoding: Encoding) -> Reader | None:
        # None if the encoding needs OpenSpiel's states.
        if type(encoding) is OwnEncoding:
            return encoding.read
        if type(encoding) is ScaledTensor:
            rescale, seated = encoding.rescale, encoding.features.from_tensors
            return lambda states, players: rescale(seated(self.encode(states, players), players))
        if type(encoding) is Seated and (inner := self.reader(encoding.inner)):
            return lambda states, players: np.hstack([encoding.codes[players], inner(states, players)])
        return None


def narrowed(mask: Mask) -> tuple[Mask, Indices]:
    return side_by_side(mask.nonzero()[1], mask.sum(axis=1))


def side_by_side(actions: Integers, counts: Integers) -> tuple[Mask, Indices]:
    """From each state's actions in turn, a row for each: the columns that it fills, and with what."""
    filled = np.arange(counts.max(initial=1)) < counts[:, None]
    choices = np.zeros(filled.shape, np.int32)
    choices[filled] = actions
    return filled, choices


class OwnEncoding(Encoding):
    """One of a simulator's `encodings`."""

    starts_with_seat = True

    def __init__(self, simulator: Any, name: str) -> None:
        self._simulator, self.name, self.size = simulator, name, simulator.encodings[name]

    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int] | None = None) -> Singles:
        replayed = self._simulator.replay([state.history() for state in states])
        seats = self._simulator.player(replayed) if players is None else np.array(players, dtype=np.int64)
        return self.read(replayed, seats)

    def read(self, states: States, players: Integers) -> Singles:
        rows: Singles = self._simulator.encode(states, players, self.name)
        return rows


@njit(cache=True)
def choose(chances: NDArray[np.floating], row: Integers, draws: Floats) -> Integers:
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
