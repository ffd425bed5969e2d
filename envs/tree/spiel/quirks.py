"""Asking OpenSpiel for what a game may lack, without its errors and its printing."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pyspiel

from envs.errors import InputError

_OBSERVER_PARTS = ("set_from", "string_from", "tensor", "dict")
_SEAT_FIRST = {  # OpenSpiel's games whose code writes a one-hot seat at the start of the tensor
    *("kuhn_poker", "leduc_poker", "repeated_leduc_poker", "universal_poker", "liars_dice"),
    *("colored_trails", "first_sealed_auction", "gin_rummy", "skat"),
    *("python_block_dominoes", "python_kuhn_poker", "python_liars_poker", "python_team_dominoes"),
}


def is_users_class(kind: type) -> bool:
    return kind.__module__.partition(".")[0] not in ("pyspiel", "open_spiel", "envs")


def registered_kind(name: object) -> pyspiel.GameType | None:
    return next((kind for kind in pyspiel.registered_games() if kind.short_name == name), None)


def nested_parameters(parameters: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str, Any]]:
    """A game's, and those of any game inside it: each as the dict that holds it, its key and its value."""
    for key, value in parameters.items():
        yield from nested_parameters(value) if isinstance(value, dict) else [(parameters, key, value)]


def starts_with_seat(game: pyspiel.Game) -> bool:
    """Whether its tensor is known to. No sample of play could tell a seat from a card that looks like one."""
    # An environment's row does, and so do our named games. A simulator's is the user's.
    is_ours = type(game).__module__.startswith("envs.") and not hasattr(game, "simulator")
    return is_ours or (not is_users_class(type(game)) and game.get_type().short_name in _SEAT_FIRST)


def attempt(game: pyspiel.Game, ask: Callable[..., Any], *arguments: object) -> Any:
    """The answer, or None if the game has no such thing. A fault in a user's own code is raised."""
    try:
        with quietly():
            return ask(*arguments)
    except pyspiel.SpielError:
        return None
    except AttributeError as error:
        if error.name == "make_py_observer" or (error.obj is None and error.name == "set_from"):
            return None
        if error.name in _OBSERVER_PARTS:
            raise InputError(
                f"The observer of {game.get_type().short_name} has no `{error.name}`. "
                f"OpenSpiel needs all of {', '.join(_OBSERVER_PARTS)}; the tensor may be None."
            ) from None
        raise


@contextmanager
def quietly() -> Iterator[None]:
    """OpenSpiel prints every error that it raises, even one that is expected."""
    try:
        kept = os.dup(2)
    except OSError:  # the process has no stderr
        yield
        return
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


def action_name(state: pyspiel.State, player: int, action: int) -> str:
    """A game written in Python need not name its actions."""
    try:
        return str(state.action_to_string(player, action))
    except RuntimeError as error:
        if "pure virtual" not in str(error):
            raise
        return f"action {action}"


def state_text(state: pyspiel.State) -> str:
    """The whole state. A game written in Python need not describe it."""
    try:
        return str(state)
    except RuntimeError as error:
        if "pure virtual" not in str(error):
            raise
        return f"after actions [{state.history_str()}]"
