"""What play changes outside the state that is played. It explains a fault, and never proves one."""

import pickle
import random
from contextlib import suppress

import numpy as np
import pyspiel

_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)


class Outside:
    """The attributes of the game, of an unplayed state and of their classes, as they first were."""

    def __init__(self, game: pyspiel.Game) -> None:
        state = self._root = game.new_initial_state()
        if hasattr(state, "simultaneous_game_state"):
            state = state.simultaneous_game_state()
        holders = [state.get_game(), state]
        holders += [kind for each in holders for kind in type(each).__mro__ if kind.__module__ != "pyspiel"]
        self._things = [
            (name, thing, _contents(thing))
            for holder in holders
            for name, thing in getattr(holder, "__dict__", {}).items()
            if not (name.startswith("__") or callable(thing) or isinstance(thing, pyspiel.Game))
        ]
        self._generators = _global_generators()

    def changed(self) -> dict[str, object]:
        return {name: thing for name, thing, before in self._things if _contents(thing) != before}

    def has_drawn(self) -> bool:
        """Whether the global random generators, or those among the attributes, have moved."""
        moved = any(isinstance(thing, _GENERATORS) for thing in self.changed().values())
        return moved or _global_generators() != self._generators


def _contents(thing: object) -> bytes | None:
    with suppress(Exception):  # what cannot be pickled is not watched
        return pickle.dumps(thing)
    return None


def _global_generators() -> bytes | None:
    return _contents((random.getstate(), np.random.get_state()))
