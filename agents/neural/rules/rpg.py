"""Regret policy gradient (Srinivasan et al. 2018): descend the sum of the positive advantages."""

from torch import Tensor

from agents.neural.nn import losses
from agents.neural.rules import qpg
from agents.neural.rules.policy_gradient import PolicyGradient, Rows


class RPG(PolicyGradient):
    """Lowers the regret at each infostate, which is the sum of the positive advantages."""

    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        return losses.rpg(logits, rows.values.q, rows.legal, steady=rows.values.steady)


recipe = qpg.recipe  # only the loss differs in the paper
