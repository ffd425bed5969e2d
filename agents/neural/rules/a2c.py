"""Advantage actor-critic (Mnih et al. 2016), with a critic of state values."""

from torch import Tensor

from agents.neural.nn import links, losses
from agents.neural.rules import qpg
from agents.neural.rules.policy_gradient import PolicyGradient, Rows


class A2C(PolicyGradient):
    """Raises the action taken by its return less the state's value."""

    values_per_action = needs_steady_values = False

    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        # q − v is the mean of (G − v) / μ at the actions taken; π makes that on-policy.
        credit = links.exponential(rows.old_logits, rows.legal) * (
            rows.values.corrected - rows.values.predicted
        )
        return losses.a2c(logits, credit, rows.legal)


recipe = qpg.recipe  # as the baseline of Srinivasan et al. 2018
