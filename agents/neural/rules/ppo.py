"""Proximal policy optimization (Schulman et al. 2017), with a critic of state values."""

from torch import Tensor

from agents.neural.nn import losses
from agents.neural.published import Chosen, constant
from agents.neural.rules.policy_gradient import PolicyGradient, Rows


class PPO(PolicyGradient):
    """A2C's gradient, clipped where the policy has moved far from the one that was sampled."""

    values_per_action = needs_steady_values = False

    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        return clipped(logits, rows, self.settings.clip)


def clipped(logits: Tensor, rows: Rows, clip: float) -> Tensor:
    values = rows.values
    credit = values.corrected - values.predicted  # the mean of (G − v) / μ at the actions taken
    return losses.ppo(logits, values.gains, credit - values.gains, rows.legal, rows.old_logits, clip=clip)


def recipe(given: Chosen) -> Chosen:
    """Algorithm 1 and table 3 of Schulman et al. 2017."""
    epochs = given.get("policy_steps", 10)
    return constant(learning_rate=3e-4, entropy=0.0) | {
        "steps": 1_000_000,
        "hidden": (64, 64),
        "batch_steps": 2048,
        "minibatches": 32,
        "policy_steps": epochs,
        "critic_steps": float(epochs),
        "critic_learning_rate": given.get("learning_rate", 3e-4),
        "discount": 0.99,
        "gae_lambda": 0.95,
        "clip": 0.2,
    }
