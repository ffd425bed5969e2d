"""Reading a trained learner from a run folder or a checkpoint."""

from agents.meta.learner import Learner
from agents.meta.network import Design, RegretNetwork
from agents.meta.training import load_weights
from agents.torch_state import seeded
from envs.distributions.distribution import Distribution
from envs.errors import require
from envs.storage import PathLike
from rpg.runs.checkpoints.format import Checkpoint, load_checkpoint

COMMAND = "meta-train"


def load_learner(run: PathLike) -> Learner:
    """The moving average of the weights in the run's last checkpoint."""
    return Learner(network_of(meta_checkpoint(run)))


def meta_checkpoint(run: PathLike) -> Checkpoint:
    checkpoint = load_checkpoint(run)
    require(
        checkpoint.command == COMMAND,
        f"`rpg {checkpoint.command}` made {run}, so it holds no learner. Give a run of `rpg {COMMAND}`.",
    )
    return checkpoint


def network_of(checkpoint: Checkpoint) -> RegretNetwork:
    with seeded(0):  # loading must not move the caller's generator
        network = RegretNetwork(Design(**checkpoint.info["design"]))
        load_weights(network, checkpoint.state, "ema")
    return network.requires_grad_(False)


def check_shape(design: Design, distribution: Distribution) -> None:
    require(
        (design.actions, design.features) == (distribution.actions, distribution.features),
        f"The learner takes {design.actions} actions and {design.features} context features, but the "
        f"distribution has {distribution.actions} and {distribution.features}. "
        "Use a distribution of the learner's shape, or train a learner on this one.",
    )
