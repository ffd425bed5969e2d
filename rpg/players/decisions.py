"""A few states at which to try a policy, in a game of any size."""

import numpy as np
import pyspiel

from envs.game import Game
from envs.sampling.survey import chance_outcome, seeded

_MOVES_PER_STATE = 40


def some_decisions(game: Game, count: int = 50) -> list[list[pyspiel.State]]:
    """At least `count` for each seat, if they can be found, from random play."""
    rng, spiel = np.random.default_rng(0), seeded(game, 0)
    found: list[list[pyspiel.State]] = [[] for _ in range(game.num_players)]
    state = spiel.new_initial_state()
    for _ in range(_MOVES_PER_STATE * max(count, 50)):
        if min(map(len, found)) >= count:
            break
        if state.is_terminal():
            state = spiel.new_initial_state()
        elif state.is_chance_node():
            state = state.child(chance_outcome(state, rng))
        else:
            found[state.current_player()].append(state)
            state = state.child(rng.choice(state.legal_actions()))
    return found
