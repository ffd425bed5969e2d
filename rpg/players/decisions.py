"""A few states at which to try a policy, in a game of any size."""

import numpy as np
import pyspiel

from envs.game import Game
from envs.sampling.facts import chance_outcome, seeded

_MOVES, _STATES = 2_000, 50


def some_decisions(game: Game) -> list[list[pyspiel.State]]:
    """For each seat, from random play."""
    rng, spiel = np.random.default_rng(0), seeded(game, 0)
    found: list[list[pyspiel.State]] = [[] for _ in range(game.num_players)]
    state = spiel.new_initial_state()
    for _ in range(_MOVES):
        if min(map(len, found)) >= _STATES:
            break
        if state.is_terminal():
            state = spiel.new_initial_state()
        elif state.is_chance_node():
            state = state.child(chance_outcome(state, rng))
        else:
            found[state.current_player()].append(state)
            state = state.child(rng.choice(state.legal_actions()))
    return found
