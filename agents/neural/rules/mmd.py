"""Magnetic mirror descent (Sokota et al. 2023): proximal steps, pulled toward a uniform magnet."""

from torch import Tensor

from agents.neural.nn import losses
from agents.neural.published import Chosen, constant
from agents.neural.rules import ppo
from agents.neural.rules.policy_gradient import PolicyGradient, Rows


class MMD(PolicyGradient):
    """PPO's clipped steps, held near the last policy and drawn toward a magnet."""

    @property
    def values_per_action(self) -> bool:  # type: ignore[override]
        return not self.settings.published

    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        if self.settings.published:
            moved = losses.Spread(logits, rows.legal, rows.old_logits).divergence
            return ppo.clipped(logits, rows, self.settings.clip) + moved / self.step_size
        return losses.mmd(
            logits,
            rows.values.q,
            rows.legal,
            rows.old_logits,
            step_size=self.step_size,
            clip=self.settings.clip,
            steady=rows.values.steady,
        )


def recipe(given: Chosen) -> Chosen:
    """The deep form of Sokota et al. 2023, which is PPO with a KL, as Rudolph et al. 2025 run it."""
    own = constant(entropy=0.05, step_size=20.0) | {
        "steps": 10_000_000,
        "hidden": (512, 512, 512),
        "separate_networks": False,
        "batch_steps": 1024,
        "minibatches": 4,
        "policy_steps": 4,
        "learning_rate": 2.5e-4,
        "final_learning_rate": 0.0,
        "clip": 0.1,
    }
    return ppo.recipe(own | given) | own
