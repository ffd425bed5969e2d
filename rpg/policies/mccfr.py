"""`mccfr:N`: OpenSpiel's outcome-sampling MCCFR (Lanctot et al. 2009), an opponent that needs no tree."""

import pyspiel

from envs.errors import require
from envs.game import Game
from envs.sampling.playouts import seeded
from rpg.policies.openspiel import FromOpenSpiel
from rpg.policies.policy import Policy, TablePolicy


class _AveragePolicy(FromOpenSpiel):
    """Uniform wherever the solver has not been."""

    def __init__(self, game: Game, solver: pyspiel.OutcomeSamplingMCCFRSolver) -> None:
        super().__init__(game, solver.average_policy())
        self._solver = solver  # the policy points into the solver's table


def mccfr_policy(game: Game, iterations: int) -> Policy:
    """The same every time. An iteration is one episode for each seat."""
    require(
        game.spiel.get_type().provides_information_state_string,
        f"MCCFR needs information-state strings, and {game.name} has none. Choose another opponent.",
    )
    solver = pyspiel.OutcomeSamplingMCCFRSolver(seeded(game, 0), seed=0)
    for _ in range(iterations):
        solver.run_iteration()
    policy = _AveragePolicy(game, solver)
    return TablePolicy(game, policy.strategy()) if game.has_tree else policy
