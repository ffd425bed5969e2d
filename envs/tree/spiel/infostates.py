"""What a game tells a player, and by what name a table knows an infostate.

A game's declarations cannot be trusted either way, so each way of asking is tried before it is used.
"""

from collections.abc import Callable, Iterator
from typing import Any

import pyspiel

from envs.errors import InputError
from envs.tree.spiel.quirks import attempt

Reader = Callable[[pyspiel.State, int], Any]
"""(state, player) -> a string or a tensor."""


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


def declares_sampling(game: pyspiel.Game) -> bool:
    """Whether it says that it draws its own chance outcomes."""
    return bool(game.get_type().chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC)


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
