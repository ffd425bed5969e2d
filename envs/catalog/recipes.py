"""Any OpenSpiel game in a form that pickle can carry. OpenSpiel's own pickle keeps only the game's string."""

import itertools
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyspiel

from envs.catalog.definition import reloaded
from envs.catalog.identity import normal_form
from envs.tree.spiel.infostates import simultaneous_game

Recipe = Callable[[], pyspiel.Game]


def recipe(game: pyspiel.Game) -> Recipe:
    """A function that makes the game again, and that pickles."""
    kind, parameters = game.get_type(), game.get_parameters()
    if isinstance(game, pyspiel.NormalFormGame):
        return partial(_normal_form, kind, *normal_form(game))
    if type(game).__module__ != "pyspiel":
        sizes = game.num_distinct_actions(), game.max_chance_outcomes(), game.num_players()
        info = (*sizes, game.min_utility(), game.max_utility(), game.utility_sum(), game.max_game_length())
        return partial(_python_game, type(game), kind, info, parameters, vars(game))
    if (inner := simultaneous_game(game)) is not None:
        return partial(_call, "convert_to_turn_based", recipe(inner))
    if kind.short_name == "repeated_game" and "stage_game" not in parameters:
        return partial(_call, "create_repeated_game", _stage_game(game), parameters)
    if reloaded(game) is None:
        raise pickle.PicklingError(
            f"OpenSpiel cannot tell the rules of {game}. Load the game from a string, a file or a class."
        )
    return partial(_call, "load_game", kind.short_name, parameters)


def _stage_game(repeated: pyspiel.Game) -> Recipe:
    """Read off the first round."""
    root, players = repeated.new_initial_state(), range(repeated.num_players())
    actions, rewards = [root.legal_actions(player) for player in players], []
    for joint in itertools.product(*actions):
        state = root.clone()
        state.apply_actions(list(joint))
        rewards.append(state.rewards())
    names = [[root.action_to_string(player, action) for action in actions[player]] for player in players]
    long_name = repeated.get_type().long_name.removeprefix("Repeated ")
    kind = pyspiel.create_tensor_game("stage", long_name, names, np.transpose(rewards).tolist()).get_type()
    return partial(_normal_form, kind, names, np.transpose(rewards).tolist())


def _normal_form(kind: pyspiel.GameType, names: list[list[str]], payoffs: list[list[float]]) -> pyspiel.Game:
    if len(names) == 2:
        return pyspiel.MatrixGame(kind, {}, *names, *payoffs)
    return pyspiel.TensorGame(kind, {}, names, payoffs)


def _python_game(
    cls: Any, kind: pyspiel.GameType, info: Any, parameters: Any, attributes: dict[str, Any]
) -> pyspiel.Game:
    """Without its class's constructor, whose arguments nobody kept."""
    game = cls.__new__(cls)
    pyspiel.Game.__init__(game, kind, pyspiel.GameInfo(*info), parameters)
    vars(game).update(attributes)
    return game


def _call(function: str, *arguments: object) -> pyspiel.Game:
    """OpenSpiel's functions do not pickle, so one goes by its name. A recipe stands for its game."""
    return getattr(pyspiel, function)(*(x() if isinstance(x, partial) else x for x in arguments))
