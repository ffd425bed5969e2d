"""What a game tells a player, and by what name a table knows an infostate.

A game's declarations cannot be trusted either way, so each way of asking is tried before it is used.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pyspiel

from envs.errors import InputError

Reader = Callable[[pyspiel.State, int], Any]
"""(state, player) -> a string or a tensor."""

_OBSERVER_PARTS = ("set_from", "string_from", "tensor", "dict")


def infostate_namer(game: pyspiel.Game) -> Reader | None:
    """OpenSpiel's information-state string, or with perfect information the history, which says as much."""
    kind = game.get_type()
    if kind.provides_information_state_string and (strings := reader(game, "information_state_string")):
        return strings
    if has_perfect_information(game):
        return lambda state, player: state.history_str()
    strings = reader(game, "information_state_string")
    if (inner := simultaneous_game(game)) is not None and has_perfect_information(inner):
        return strings or (lambda state, player: state.simultaneous_game_state().history_str())
    return strings if strings and not _are_observations(game, strings) else None


def has_perfect_information(game: pyspiel.Game) -> bool:
    return bool(game.get_type().information == pyspiel.GameType.Information.PERFECT_INFORMATION)


def simultaneous_game(game: pyspiel.Game) -> pyspiel.Game | None:
    """The game whose turn-based form this is, if it is one."""
    if game.get_type().short_name != "turn_based_simultaneous_game":
        return None
    state = game.new_initial_state()
    return state.simultaneous_game_state().get_game() if hasattr(state, "simultaneous_game_state") else None


def reader(game: pyspiel.Game, method: str) -> Reader | None:
    """A way to call a method of the game's states, such as "observation_string"; None if it has none."""

    def directly(state: pyspiel.State, player: int) -> Any:
        return getattr(state, method)(player)

    def inside(state: pyspiel.State, player: int) -> Any:
        """The turn-based form does not see the methods that a state overrides in Python."""
        return directly(state.simultaneous_game_state(), player)

    state = next(first_decisions(game), None)
    if state is None:
        return directly if getattr(game.get_type(), f"provides_{method}") else None
    for read in (directly, inside) if hasattr(state, "simultaneous_game_state") else (directly,):
        if attempt(game, read, state, state.current_player()) is not None:
            return read
    return None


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


def first_decisions(game: pyspiel.Game, moves: int = 200, decisions: int = 8) -> Iterator[pyspiel.State]:
    """Decision states along one fixed line of play, so that every load of a game finds the same."""
    state = game.new_initial_state()
    for move in range(moves):
        if state.is_terminal() or decisions == 0:
            return
        if not state.is_chance_node():
            decisions -= 1
            yield state
        actions = state.legal_actions()
        if not actions:
            raise InputError(
                f"In {game.get_type().short_name}, there is no action after actions {state.history()}, "
                "though the game is not over. Give that state a legal action, or make it terminal."
            )
        state.apply_action(actions[move % len(actions)])


def _are_observations(game: pyspiel.Game, strings: Reader) -> bool:
    """An observer written in Python may give its one string whatever it is asked for."""
    observed = reader(game, "observation_string")
    return observed is not None and all(
        strings(state, state.current_player()) == observed(state, state.current_player())
        for state in first_decisions(game)
    )
