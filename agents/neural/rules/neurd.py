"""Neural replicator dynamics (Hennes et al. 2020): the policy gradient, applied to the logits directly."""

from torch import Tensor

from agents.neural.nn import losses
from agents.neural.published import Chosen, constant
from agents.neural.rules.policy_gradient import PolicyGradient, Rows


class NeuRD(PolicyGradient):
    """Adds the advantages to the logits, so that an unlikely action can recover quickly."""

    gradient_scale = 10.0  # it lacks the softmax's factor π

    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        # The bonus enters q as −α log π, and the magnet as its log ratio, so that they skip the softmax too.
        cost = self.entropy_weight * logits.detach()
        if rows.magnet_logits is not None:
            cost = cost + self.magnet_strength * (logits.detach() - rows.magnet_logits)
        q, steady = rows.values.q - cost, rows.values.steady - cost
        return losses.neurd(logits, q, rows.legal, threshold=self.settings.threshold, steady=steady)

    def regularized_loss(self, logits: Tensor, rows: Rows, spread: losses.Spread) -> Tensor:
        return self._checked_loss(logits, rows)


def recipe(given: Chosen) -> Chosen:
    """Algorithm 1 of Hennes et al. 2020, with a critic of action values that is fitted to the returns."""
    return constant(learning_rate=2e-3, entropy=0.1) | {
        "steps": 50_000_000,
        "hidden": (128, 128),
        "batch_episodes": 256,
        "critic_learning_rate": 1e-2,
        "critic_batches": 4,
        "threshold": 2.0,
    }
