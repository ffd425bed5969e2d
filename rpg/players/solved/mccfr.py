"""`mccfr:N`: OpenSpiel's outcome-sampling MCCFR (Lanctot et al. 2009), an opponent that needs no tree."""

from typing import Any

import pyspiel

from envs.errors import require
from envs.game import Game
from envs.sampling.survey import seeded
from envs.tree.spiel.infostates import first_decisions
from envs.tree.spiel.quirks import attempt
from rpg.players.outside import FromOpenSpiel
from rpg.players.policy import Policy, TablePolicy
from rpg.players.solved.effort import iterate_bot


class _AveragePolicy(FromOpenSpiel):
    """Uniform wherever the solver has not been."""

    def __init__(self, game: Game, solver: pyspiel.OutcomeSamplingMCCFRSolver) -> None:
        super().__init__(game, solver.average_policy())
        self._solver = solver  # the policy points into the solver's table

    def __reduce__(self) -> tuple[Any, ...]:
        return _AveragePolicy, (self.game, self._solver)


def mccfr_policy(game: Game, iterations: int) -> Policy:
    """The same every time. An iteration is one episode for each seat."""
    require(
        game.spiel.get_type().provides_information_state_string,
        f"MCCFR needs information-state strings, and {game.name} has none. Choose another opponent.",
    )
    require(
        _has_strings(game.spiel),
        f"OpenSpiel's MCCFR reads information-state strings from an observer, and {game.name} has none that "
        "gives them. Add make_py_observer to the game, or choose another opponent.",
    )
    solver = pyspiel.OutcomeSamplingMCCFRSolver(seeded(game, 0), seed=0)

    def iterate(count: int) -> None:
        for _ in range(count):
            solver.run_iteration()

    iterate_bot("mccfr", iterations, iterate)
    policy = _AveragePolicy(game, solver)
    return TablePolicy(game, policy.strategy()) if game.has_tree else policy


def _has_strings(game: pyspiel.Game) -> bool:
    """As C++ asks for them, which is not through a method that a state overrides in Python."""
    state = next(first_decisions(game), None)
    return state is None or attempt(game, pyspiel.State.information_state_string, state) is not None
