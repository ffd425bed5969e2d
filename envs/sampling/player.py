"""Someone who moves: a network, a table, a bot or a search."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Floats, Integers, Mask
from envs.game import Game
from envs.sampling.rows import spread
from envs.simulator import Simulator, States, choose, narrowed

Memory = Any  # what a player keeps of the episodes under way


class Turn(NamedTuple):
    """m episodes wait at n states of a simulator."""

    simulator: Simulator
    states: States  # [n]
    player: Integers  # [n] who is to move
    episode: Integers  # [m]
    at: Integers  # [m] the episode's state

    def only(self, wanted: Mask) -> tuple["Turn", Integers]:
        """The wanted states [n], and the places among this turn's episodes of those that wait there."""
        if len(self.at) == len(self.states):  # each episode has a state of its own
            there = wanted[self.at].nonzero()[0]
            kept, at = self.at[there], np.arange(len(there))
        else:
            kept, there = wanted.nonzero()[0], wanted[self.at].nonzero()[0]
            at = (wanted.cumsum() - 1)[self.at[there]]
        states = self.states.take(kept, axis=0)
        return Turn(self.simulator, states, self.player[kept], self.episode[there], at), there


class Mixes(NamedTuple):
    chances: NDArray[np.floating]  # [k, A]
    row: Integers  # [m] each episode's
    choices: NDArray[np.integer] | None = None  # [k, A] the action in each column, if not its number

    def spread(self, actions: int) -> NDArray[np.floating]:
        """[k, actions] with a column for each action."""
        return self.chances if self.choices is None else spread(self.chances, self.choices, actions)

    def narrowed(self) -> "Mixes":
        """With `choices`."""
        if self.choices is not None:
            return self
        filled, choices = narrowed(self.chances > 0)
        return Mixes(np.take_along_axis(self.chances, choices, axis=1) * filled, self.row, choices)

    def draw(self, draws: Floats) -> Integers:
        """[m] actions, from numbers that are uniform on [0, 1)."""
        columns: Integers = choose(self.chances, self.row, draws)
        return columns if self.choices is None else self.choices[self.row, columns].astype(np.int64)


class Player:
    game: Game
    listens = False  # whether it is told of the others' moves and of chance's, and not only of its own
    is_slow = False  # whether it may think for long, so that a match should be short
    at_once: int | None = None  # the most episodes that it can play side by side

    @property
    def seated(self) -> Mapping[int, "Player"]:
        # Who plays each of the seats that it fills.
        return dict.fromkeys(range(self.game.num_players), self)

    def plays_on(self, simulator: Simulator) -> bool:
        # Every player can play on OpenSpiel's states.
        return False

    def start(self, episodes: int, seed: int) -> Memory:
        return None

    def mix(self, turn: Turn, memory: Memory) -> tuple[Mixes, Memory]:
        raise NotImplementedError

    def observe(self, turn: Turn, actions: Integers, memory: Memory) -> Memory:
        return memory

    def strategy(self) -> Floats | None:
        """Its play as a table over the game's tree, if it has one."""
        return None


class Team(Player):
    """A player for each of some seats. It never moves itself."""

    def __init__(self, game: Game, players: Mapping[int, Player]) -> None:
        self.game, self._players = game, players

    @property
    def seated(self) -> Mapping[int, Player]:
        return self._players


class Watched(Player):
    """Another player on OpenSpiel's states, whose mixes pass through `watch`."""

    def __init__(self, inner: Player, watch: Callable[[Turn, Mixes], Mixes]) -> None:
        self.game, self.listens, self.at_once = inner.game, inner.listens, inner.at_once
        self._inner, self._watch = inner, watch

    @property
    def seated(self) -> Mapping[int, Player]:
        watched = {player: Watched(player, self._watch) for player in self._inner.seated.values()}
        return {seat: watched[player] for seat, player in self._inner.seated.items()}

    def start(self, episodes: int, seed: int) -> Memory:
        return self._inner.start(episodes, seed)

    def mix(self, turn: Turn, memory: Memory) -> tuple[Mixes, Memory]:
        mixes, memory = self._inner.mix(turn, memory)
        return self._watch(turn, mixes), memory

    def observe(self, turn: Turn, actions: Integers, memory: Memory) -> Memory:
        return self._inner.observe(turn, actions, memory)
