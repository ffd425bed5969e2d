"""Magnetic mirror descent (Sokota et al. 2023): proximal steps, pulled toward a uniform magnet."""

from torch import Tensor

from agents.neural.nn import losses
from agents.neural.rules.policy_gradient import PolicyGradient, Rows


class MMD(PolicyGradient):
    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        return losses.mmd(
            logits,
            rows.values.q,
            rows.legal,
            rows.old_logits,
            step_size=self.step_size,
            clip=self.settings.clip,
            steady=rows.values.steady,
        )
