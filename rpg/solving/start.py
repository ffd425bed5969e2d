"""`rpg solve --init`: a solver begins at a given policy."""

import numpy as np

from agents.solvers.form_cfr import FormCFR
from agents.solvers.self_play import SelfPlay
from agents.solvers.solver import Solver
from agents.solvers.warm_start import WarmStart
from envs.errors import require
from envs.forms.tree_form import TreeForm
from envs.game import Game
from rpg.players.loading import PolicyLike, load_policy
from rpg.players.on_forms.strategies import form_for, strategy_on


def start_solver(solver: Solver, name: str, source: PolicyLike, game: Game) -> None:
    require(
        not hasattr(solver, "target_metric"),
        f"{name} does not read --init. Drop it, or use a solver of the CFR family, such as cfr+.",
    )
    policy = load_policy(source, game)
    if isinstance(solver, FormCFR):
        require(
            form_for([policy]).layout == solver.form.layout,
            "This policy may tell suits apart, and the solver's tables cannot. "
            "Start from a solver's run, or from a network with the game's default encoding.",
        )
        solver.start_from(WarmStart(solver.form, strategy_on(solver.form, policy), game.payoff_range))
        return
    assert isinstance(solver, SelfPlay)
    form, spread = TreeForm(game.tree), float(np.ptp(game.tree.terminal_payoffs, axis=0).max())
    solver.start_from(WarmStart(form, form.following(policy.strategy()), spread))
