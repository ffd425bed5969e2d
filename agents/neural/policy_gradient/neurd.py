"""Neural replicator dynamics (Hennes et al. 2020): the policy gradient, applied to the logits directly."""

from torch import Tensor

from agents.neural.nn import losses
from agents.neural.policy_gradient.actor_critic import PolicyGradient, Rows


class NeuRD(PolicyGradient):
    gradient_scale = 10.0  # it lacks the softmax's factor π

    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        # The bonus enters as −α log π in q, so that it skips the softmax too.
        q, steady = (x - self.entropy_weight * logits.detach() for x in (rows.values.q, rows.values.steady))
        return losses.neurd(logits, q, rows.legal, threshold=self.settings.threshold, steady=steady)

    def regularized_loss(self, logits: Tensor, rows: Rows) -> Tensor:
        return self.loss(logits, rows)
