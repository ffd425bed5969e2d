"""OpenSpiel does not say why a game ended. It was cut off if, with a longer limit, it would have gone on."""

import inspect
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import pyspiel

from envs.game import Game, load_game
from envs.sampling.survey import is_environment, seeded
from envs.tree.spiel.quirks import nested_parameters, registered_kind

_LIMITS = {  # the parameters that limit an episode's length
    *("horizon", "episode_length", "time_limit", "depth_limit", "max_game_length", "max_moves"),
    *("max_steps", "max_episode_steps", "max_num_time_step", "max_player_turns"),
}

_LONGER: WeakKeyDictionary[Game, tuple[int, Game] | None] = WeakKeyDictionary()


def how_it_ended(game: Game, seed: int, state: pyspiel.State) -> list[tuple[bool, bool]]:
    """Whether each seat is terminated, and truncated. `state` is of `seeded(game, seed)`."""
    if not state.is_terminal():
        return [(False, False)] * game.num_players
    if is_environment(game):
        return [state.play.ends.get(seat, (True, False)) for seat in range(game.num_players)]
    cut_off = _would_go_on(game, seed, state.history())
    return [(not cut_off, cut_off)] * game.num_players


def _would_go_on(game: Game, seed: int, history: list[int]) -> bool:
    if game not in _LONGER:
        _LONGER[game] = _with_more_time(game)
    if (found := _LONGER[game]) is None or len(history) < found[0]:
        return False
    state = seeded(found[1], seed).new_initial_state()
    for action in history:
        if state.is_terminal() or action not in state.legal_actions():
            return False
        state.apply_action(action)
    return not state.is_terminal()


def _with_more_time(game: Game) -> tuple[int, Game] | None:
    """The shortest limit, and the game with longer ones. None if it has none, or cannot be made again."""
    original = game.original
    parameters = _with_defaults({**original.get_parameters(), "name": original.get_type().short_name})
    limits = []
    for holder, key, value in nested_parameters(parameters):
        if _is_limit(key, value):
            limits.append(value)
            holder[key] += 1
    if not limits:
        return None
    name, shortest = parameters.pop("name"), min(limits)
    if game.has_own_string:
        return shortest, load_game(pyspiel.load_game(name, parameters))
    with suppress(TypeError, ValueError):  # a user's class need not take its parameters
        make = type(original)
        by_keyword = parameters.keys() <= inspect.signature(make.__init__).parameters.keys()
        return shortest, load_game(make(**parameters) if by_keyword else make(parameters))
    return None


def _with_defaults(parameters: dict[str, Any]) -> dict[str, Any]:
    """A game inside another lists only the parameters that it was given."""
    defaults = getattr(registered_kind(parameters.get("name")), "parameter_specification", {})
    limits = {key: value for key, value in defaults.items() if _is_limit(key, value)}
    return limits | {key: _with_defaults(x) if isinstance(x, dict) else x for key, x in parameters.items()}


def _is_limit(key: str, value: object) -> bool:
    return key in _LIMITS and isinstance(value, int) and value > 0
