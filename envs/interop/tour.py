"""Many states of a game, to see what its features and its actions' names can be."""

import time
from collections.abc import Iterator

import numpy as np
import pyspiel

from envs.game import Game
from envs.sampling.survey import chance_outcome, seeded
from envs.tree.spiel.size import is_small_tree

_MOST_SECONDS = 3.0  # reached only where a move is slow, as when bridge solves each deal to score it


def is_small(game: Game) -> bool:
    """Whether `every_state` takes about a second or less."""
    return is_small_tree(game.spiel) and game.has_tree


def every_state(game: Game) -> Iterator[pyspiel.State]:
    """The decisions and the ends."""
    root = game.spiel.new_initial_state()  # held to the end: in some games, copies point into their original
    waiting = [root]
    while waiting:
        state = waiting.pop()
        if not state.is_chance_node():
            yield state
        if not state.is_terminal():
            waiting += map(state.child, state.legal_actions())


def random_states(game: Game, count: int) -> Iterator[pyspiel.State]:
    """The decisions and the ends of fixed, random lines of play. A state changes once the next is taken."""
    rng, spiel = np.random.default_rng(0), seeded(game, 0)
    state, deadline = spiel.new_initial_state(), time.process_time() + _MOST_SECONDS
    for _ in range(count):
        while state.is_chance_node():
            state.apply_action(chance_outcome(state, rng))
        yield state
        if state.is_terminal():
            if time.process_time() > deadline:
                return
            state = spiel.new_initial_state()
        else:
            actions = state.legal_actions()
            state.apply_action(actions[rng.integers(len(actions))])
