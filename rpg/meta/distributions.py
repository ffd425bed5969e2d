"""What a distribution of one's own builds on."""

from envs.distributions.distribution import Distribution, Games
from envs.distributions.matrices import MatrixDistribution

__all__ = ["Distribution", "Games", "MatrixDistribution"]
