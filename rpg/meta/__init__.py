"""Learning not to regret: trained learners, and distributions of one's own. See docs/meta.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from envs.distributions.distribution import Distribution, Games
from envs.distributions.matrices import MatrixDistribution

if TYPE_CHECKING:
    from rpg.meta.loading import Learner, load_learner

__all__ = ["Distribution", "Games", "Learner", "MatrixDistribution", "load_learner"]


def __getattr__(name: str) -> Any:
    """What needs torch is imported on first use, so that `--help` is quick."""
    if name in __all__:
        return getattr(import_module("rpg.meta.loading"), name)
    raise AttributeError(f"module 'rpg.meta' has no attribute {name!r}")
