"""Q-based policy gradient (Srinivasan et al. 2018): ascend the value of every action at once."""

from torch import Tensor

from agents.neural.nn import losses
from agents.neural.published import Chosen, constant
from agents.neural.rules.policy_gradient import PolicyGradient, Rows


class QPG(PolicyGradient):
    """Raises every action by its advantage."""

    needs_steady_values = False

    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        return losses.qpg(logits, rows.values.q, rows.legal)


def recipe(given: Chosen) -> Chosen:
    """Srinivasan et al. 2018. We swept what it swept: the entropy, the rates and the critic's steps."""
    parts = given.get("critic_batches", 256)
    return constant(entropy=0.12) | {
        "steps": 20_000_000,
        "hidden": (128, 128),
        "learning_rate": 1e-3,
        "final_learning_rate": 0.0,
        "critic_learning_rate": 1.5e-3,
        "critic_batches": parts,
        "minibatches": parts,
        "batch_steps": 64 * parts,
        "normalize_rewards": True,
        "cooling_steps": 1_000_000,
    }
