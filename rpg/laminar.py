"""Laminar regret decomposition with your own local loss, set or minimizer."""

from agents.solvers.laminar.local import (
    DecisionPoints,
    Entropy,
    LaminarLoss,
    LocalLoss,
    LocalMinimizer,
    LocalSet,
    Simplex,
    SquaredDistance,
    per_infostate,
)
from rpg.solving.laminar import gap, solve

__all__ = [
    "DecisionPoints",
    "Entropy",
    "LaminarLoss",
    "LocalLoss",
    "LocalMinimizer",
    "LocalSet",
    "Simplex",
    "SquaredDistance",
    "gap",
    "per_infostate",
    "solve",
]
