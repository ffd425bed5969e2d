"""OpenSpiel's own states as a simulator, which every game has."""

from collections.abc import Iterable
from itertools import chain

import numpy as np
import pyspiel

from envs.arrays import Floats, Indices, Integers, Mask, Singles
from envs.game import Game
from envs.inputs.encoding import Encoding
from envs.sampling.player import Player
from envs.sampling.survey import check_length, hides_chance, is_environment, seeded
from envs.simulator import CHANCE, ENDED, Reader, Simulator, States, choose, side_by_side
from envs.tree.spiel.chance import ROUNDING, SAMPLING_TOLERANCE, chance_outcomes

_ENVIRONMENTS = 256  # played side by side: each can take a megabyte, and a millisecond to make
_NOT_A_SEAT = {int(pyspiel.PlayerId.CHANCE): CHANCE, int(pyspiel.PlayerId.TERMINAL): ENDED}


def as_states(states: Iterable[pyspiel.State]) -> States:
    return np.fromiter(states, object)


class OpenSpielStates(Simulator):
    """Episodes with the same history share one state, which is copied only when they part."""

    def __init__(self, game: Game, seed: int = 0) -> None:
        self._game, self._seed, self._moves = game, seed, 0
        self.has_rewards = game.spiel.get_type().reward_model == pyspiel.GameType.RewardModel.REWARDS
        self.merges = not hides_chance(game)  # there the same actions lead to different states
        self._seats = np.arange(game.num_players - min(_NOT_A_SEAT))  # by OpenSpiel's number for the mover
        self._seats[list(_NOT_A_SEAT)] = list(_NOT_A_SEAT.values())
        self.at_once = _ENVIRONMENTS if is_environment(game) else None

    def seeded(self, seed: int) -> Simulator:
        return OpenSpielStates(self._game, seed)

    def start(self, deals: Integers) -> States:
        spiel = seeded(self._game, self._seed)
        # The roots are held to the end: in some games, copies point into their original.
        self._roots = [spiel.new_initial_state() for _ in range(1 if self.merges else len(deals))]
        return as_states(self._roots)

    def player(self, states: States) -> Integers:
        movers = np.fromiter([state.current_player() for state in states.tolist()], np.int64, len(states))
        return self._seats[movers]

    def legal(self, states: States) -> Mask:
        return self._game.features.legal(states.tolist())

    def legal_columns(self, states: States) -> tuple[Mask, Indices]:
        return side_by_side(*self._game.features.legal_actions(states.tolist()))

    def step(self, states: States, actions: Integers) -> None:
        self._moves += 1
        check_length(self._game, self._moves)
        for state, action in zip(states.tolist(), actions.tolist(), strict=True):
            state.apply_action(action)

    def advance(self, states: States, at: Integers, actions: Integers) -> tuple[States, Integers]:
        """The last child of each state takes its place, and the others copy it."""
        if len(at) == len(states):  # each episode has a state of its own
            self.step(states := states[at], actions)
            return states, np.arange(len(at))
        edges, at = np.unique(at << 32 | actions, return_inverse=True)
        parents = edges >> 32
        children = states[parents]
        for i in np.flatnonzero(parents[:-1] == parents[1:]).tolist():
            children[i] = children[i].clone()
        self.step(children, edges & 0xFFFFFFFF)
        return children, at

    def returns(self, states: States) -> Floats:
        return np.array([state.returns() for state in states.tolist()], np.float64)

    def encode(self, states: States, players: Integers) -> Singles:
        return self._game.features(states.tolist(), players.tolist())

    def reader(self, encoding: Encoding) -> Reader:
        return lambda states, players: encoding(states.tolist(), players.tolist())

    def drawn_outcomes(self, states: States, at: Integers, draws: Floats) -> Integers:
        if len(at) == len(states) and not self._game.is_users:  # a user's chances are always checked
            return np.fromiter(map(_outcome, states[at].tolist(), draws.tolist()), np.int64, len(at))
        outcomes = [state.chance_outcomes() for state in states]
        pairs = np.fromiter(chain.from_iterable(chain.from_iterable(outcomes)), np.float64).reshape(-1, 2)
        counts = np.array([len(each) for each in outcomes])
        filled = np.arange(counts.max()) < counts[:, None]
        chances, choices = np.zeros(filled.shape), np.zeros(filled.shape, np.int64)
        choices[filled], chances[filled] = pairs.T
        is_sound = (abs(chances.sum(axis=1) - 1) < SAMPLING_TOLERANCE) & (chances >= -ROUNDING).all(axis=1)
        for faulty in states[~is_sound]:
            chance_outcomes(faulty)  # raises, naming the fault
        found: Integers = choices[at, choose(chances, at, draws)]
        return found


def _outcome(state: pyspiel.State, left: float) -> int:
    """For a single draw, reading the outcomes into an array would take longer than the game takes."""
    for outcome, chance in state.chance_outcomes():
        left -= chance
        if left < 0:
            return int(outcome)
    return next(outcome for outcome, chance in chance_outcomes(state)[::-1] if chance > 0)


def fastest_simulator(game: Game, players: Iterable[Player]) -> Simulator:
    """The game's native one, if all these can play there."""
    if game.native and all(player.plays_on(game.native.simulator) for player in players):
        return game.native.simulator
    return OpenSpielStates(game)
