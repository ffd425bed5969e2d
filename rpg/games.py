"""Games, what users bring to their own, and the batches in which they are played."""

from envs.game import Game, load_game
from envs.inputs.symmetries import Symmetries
from envs.sampling.batch import Batch
from envs.simulator import Simulator

__all__ = ["Batch", "Game", "Simulator", "Symmetries", "load_game"]
