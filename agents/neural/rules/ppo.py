"""Proximal policy optimization (Schulman et al. 2017), with a critic of state values."""

from torch import Tensor

from agents.neural.nn import losses
from agents.neural.rules.policy_gradient import PolicyGradient, Rows


class PPO(PolicyGradient):
    values_per_action = needs_steady_values = False

    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        credit = rows.values.corrected - rows.values.predicted  # the mean of (G − v) / μ at the actions taken
        return losses.ppo(logits, credit, rows.legal, rows.old_logits, clip=self.settings.clip)
