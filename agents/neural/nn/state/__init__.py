"""An object's state as named tensors, found by looking at its attributes. Nothing is pickled."""

from agents.neural.nn.state.stateful import Stateful

__all__ = ["Stateful"]
