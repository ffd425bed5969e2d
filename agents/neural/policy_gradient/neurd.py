"""Neural replicator dynamics (Hennes et al. 2020): the policy gradient, applied to the logits directly."""

from torch import Tensor

from agents.neural.nn import losses
from agents.neural.policy_gradient.actor_critic import PolicyGradient, Rows


class NeuRD(PolicyGradient):
    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        # The bonus enters as −α log π in q, so that it skips the softmax too.
        q = rows.values.q - self.entropy_weight * logits.detach()
        return losses.neurd(logits, q, rows.legal, threshold=self.settings.threshold)

    def regularized_loss(self, logits: Tensor, rows: Rows) -> Tensor:
        return self.loss(logits, rows)
