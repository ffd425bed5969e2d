"""Q-based policy gradient (Srinivasan et al. 2018): ascend the value of every action at once."""

from torch import Tensor

from agents.neural.nn import losses
from agents.neural.rules.policy_gradient import PolicyGradient, Rows


class QPG(PolicyGradient):
    needs_steady_values = False

    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        return losses.qpg(logits, rows.values.q, rows.legal)
