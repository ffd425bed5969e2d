"""A game's rules as compiled kernels over many states at once."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Floats, Integers, Mask, Singles
from envs.encoding import TENSOR
from envs.symmetries import Symmetries

States = NDArray[np.integer]
"""[n, W] a row for each state. Only its simulator knows the columns, but anyone may copy or select rows."""

ENDED = -1  # in place of the player to move


class Simulator(ABC):
    """Actions have OpenSpiel's numbers, and payoffs come at the end.

    All chance is dealt before the first move, and a state keeps each outcome hidden until the rules reveal
    it. So a state is always a decision or an ending, and one deal can be played again with other players.
    """

    deal_sizes: tuple[int, ...] = ()
    """How many equally likely outcomes each chance event has, such as (52, 51) for two cards."""

    encodings: Mapping[str, int]
    """The width of each encoding of an infostate. TENSOR is OpenSpiel's; the others begin with the seat."""

    overview_size: int
    """The width of `overview`."""

    symmetries: Symmetries | None = None
    """Those that rename the actions, if there are any."""

    @abstractmethod
    def start(self, deals: Integers) -> States:
        """The first decision after each of `deals` [n, len(deal_sizes)]. Column j is below deal_sizes[j]."""

    @abstractmethod
    def replay(self, histories: Sequence[Sequence[int]]) -> States:
        """The states after OpenSpiel's histories, chance outcomes included. The rest is dealt in any way."""

    @abstractmethod
    def player(self, states: States) -> Integers:
        """[n] who is to move, or ENDED."""

    @abstractmethod
    def legal(self, states: States) -> Mask:
        """[n, A] for the player to move."""

    @abstractmethod
    def step(self, states: States, actions: Integers) -> None:
        """Take a legal action in each state, in place."""

    @abstractmethod
    def returns(self, states: States) -> Floats:
        """[n, P] of states that have ended."""

    @abstractmethod
    def encode(self, states: States, players: Integers, encoding: str = TENSOR) -> Singles:
        """[n, encodings[encoding]] what each of `players` [n] knows, whether or not it is their turn."""

    @abstractmethod
    def overview(self, states: States, players: Integers) -> Singles:
        """[n, overview_size] what is hidden from each of `players`: for a critic, never a policy."""
