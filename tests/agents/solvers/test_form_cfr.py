import numpy as np
import pytest

from agents.solvers.form_cfr import FORM_SOLVERS, FormCFR
from agents.solvers.registry import make_solver
from agents.solvers.solver import SolverSettings
from envs.forms.strategies import Visit, from_table
from envs.forms.tree_form import TreeForm
from envs.game import load_game
from envs.tree.sequence_form import sequence_form


@pytest.mark.parametrize("name", FORM_SOLVERS)
@pytest.mark.parametrize("settings", [{}, {"updates": "simultaneous", "averaging": 16.0}])
def test_it_makes_the_iterates_of_the_trees_solver(name, settings):
    tree, settings = load_game("kuhn_poker(players=3)").tree, SolverSettings(**settings)
    form, compiled = TreeForm(tree), make_solver(name, tree, settings)
    streamed = FormCFR(name, form, settings)
    compiled.iterate(12), streamed.iterate(12)
    for which in ("current", "average"):
        found = from_table(form, getattr(streamed, which)())(Visit(0, form.section(0)))
        np.testing.assert_allclose(found[sequence_form(tree).slot], getattr(compiled, which)(), atol=1e-4)
