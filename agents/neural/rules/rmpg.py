"""Regret matching policy gradient (Srinivasan et al. 2018): raise actions by their positive advantage."""

from torch import Tensor

from agents.neural.nn import losses
from agents.neural.published import Chosen, constant
from agents.neural.rules import qpg
from agents.neural.rules.policy_gradient import PolicyGradient, Rows


class RMPG(PolicyGradient):
    """Raises only the actions that have a positive advantage."""

    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        return losses.rmpg(logits, rows.values.q, rows.legal, steady=rows.values.steady)


def recipe(given: Chosen) -> Chosen:
    """Its gradient fades near an equilibrium, so QPG's bonus would hold it far from one."""
    return qpg.recipe(given) | constant(entropy=0.007)
