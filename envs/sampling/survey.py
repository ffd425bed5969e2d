"""Plain play of an OpenSpiel game: seeding its hidden chance, and measuring it under random play."""

import math
import time
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pyspiel

from envs.arrays import Floats
from envs.catalog.definition import turn_based
from envs.errors import InputError, Unsound
from envs.game import Game
from envs.tree.spiel.chance import chance_outcomes
from envs.tree.spiel.infostates import declares_sampling

_SURVEY_EPISODES, _SURVEY_MOVES, _SURVEY_SECONDS = 500, 5_000, 3.0
_FAR = 3
_SLOW_EPISODES, _EPISODES_TO_TELL = 4, 20
_MOST_MOVES = 200_000  # some games declare a length that they do not keep to, so a short one is not trusted


def hides_chance(game: Game) -> bool:
    """Whether the game draws its own chance outcomes."""
    return declares_sampling(game.original)


def is_environment(game: Game) -> bool:
    """Whether each episode takes a copy of a PettingZoo or Gymnasium environment."""
    return hasattr(game.spiel, "with_seed")


def seeded(game: Game, seed: int) -> pyspiel.Game:
    """The turn-based game. One that draws its own chance outcomes is reloaded with the seed, to repeat."""
    if game.replay_fault:
        raise Unsound(game.replay_fault)
    if is_environment(game):
        return game.spiel.with_seed(seed)
    if not (hides_chance(game) and game.has_own_string):
        return game.spiel
    name = game.original.get_type().short_name
    parameters = _with_seed({**game.original.get_parameters(), "name": name}, 1 + seed % 2**30)
    return turn_based(pyspiel.load_game(parameters.pop("name"), parameters), game.name)


def _with_seed(parameters: dict[str, Any], seed: int) -> dict[str, Any]:
    """The game may be inside another, whose own "seed" is then a part of the rules."""
    inner = {key: _with_seed(value, seed) for key, value in parameters.items() if isinstance(value, dict)}
    kinds = (kind for kind in pyspiel.registered_games() if kind.short_name == parameters.get("name"))
    known = next((kind.parameter_specification for kind in kinds), parameters)
    own = {name: seed for name in ("rng_seed", "seed") if name in known and not inner}
    return {**parameters, **inner, **own}


def check_length(game: Game, moves: int) -> None:
    if moves > _MOST_MOVES and moves > (game.num_players + 1) * game.spiel.max_game_length():
        raise InputError(
            f"An episode of {game.name} has passed {moves - 1:,} moves, more than the game declares, and may "
            "never end. Give the game a limit on its length."
        )


def chance_outcome(state: pyspiel.State, rng: np.random.Generator) -> int:
    actions, chances = zip(*chance_outcomes(state), strict=True)
    cumulative = np.cumsum(chances)
    return int(actions[np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right")])


@dataclass(frozen=True)
class Survey:
    """What the defaults scale with."""

    steps_per_episode: float
    payoff_scale: float  # the standard deviation of a player's return
    seat_scales: tuple[float, ...]  # each player's own, as a multiple of that
    mean_return: float  # over the seats
    mean_return_ci95: float
    has_common_payoffs: bool  # all the players earn the same
    returns: Floats  # [episodes, P]
    slow: bool  # a move takes about a millisecond or more, as when bridge solves each deal to score it


_SURVEYS: WeakKeyDictionary[Game, Survey] = WeakKeyDictionary()


def survey(game: Game) -> Survey:
    """From random play. A game's declared range can be far wider than its usual payoffs."""
    if game not in _SURVEYS:
        returns, to_come, steps, slow = _play_at_random(game)
        means = np.mean(returns, axis=1)
        mean = float(means.mean()), 2 * float(means.std(ddof=1)) / len(means) ** 0.5
        declared = game.original.get_type().utility == pyspiel.GameType.Utility.IDENTICAL
        always_equal = len(returns) >= _EPISODES_TO_TELL and not np.ptp(returns, axis=1).any()
        common = declared or bool(always_equal and np.ptp(means))
        scales = _scales(game, np.array(to_come if _hides_rewards(returns, to_come) else returns))
        _SURVEYS[game] = Survey(
            max(float(np.mean(steps)), 1.0), *scales, *mean, common, np.array(returns), slow
        )
    return _SURVEYS[game]


def _hides_rewards(returns: list[list[float]], to_come: list[Floats]) -> bool:
    """Whether rewards come and go on the way, and nearly always cancel, as in Hanabi under random play."""
    return bool(to_come) and bool((np.std(to_come, axis=0) > _FAR * np.std(returns, axis=0)).all())


def _scales(game: Game, returns: Floats) -> tuple[float, tuple[float, ...]]:
    """A player whose return never varied gets the scale of the others."""
    largest = np.abs(returns).max(axis=0).clip(np.finfo(float).tiny)
    spreads = np.std(returns / largest, axis=0) * largest  # the square of a payoff may overflow
    varies = spreads > 1e-14 * largest
    scale = math.hypot(*spreads) / math.sqrt(len(spreads)) if varies.any() else game.payoff_range / 2
    scale, *own = (float(f"{x:.3g}") for x in (scale, *np.where(varies, spreads, scale)))
    return scale, tuple(x / scale for x in own)


def _play_at_random(game: Game) -> tuple[list[list[float]], list[Floats], list[int], bool]:
    """Each episode's returns, the rewards that were still to come at each decision of a game that pays on
    the way, each episode's decisions, and whether time ran out."""
    rng, spiel, deadline = np.random.default_rng(0), seeded(game, 0), time.process_time() + _SURVEY_SECONDS
    returns: list[list[float]] = []
    steps: list[int] = []
    to_come: list[Floats] = []
    moves, pays_early = 0, spiel.get_type().reward_model == pyspiel.GameType.RewardModel.REWARDS
    while len(returns) < _SURVEY_EPISODES and (moves < _SURVEY_MOVES or len(returns) < 2):
        if len(returns) >= _SLOW_EPISODES and time.process_time() > deadline:
            # A fixed number is kept, so that the result does not depend on just when time ran out.
            kept = steps[:_SLOW_EPISODES]
            return returns[:_SLOW_EPISODES], to_come[: sum(kept)], kept, True
        state, began, decisions, earned = spiel.new_initial_state(), moves, 0, []
        while not state.is_terminal():
            if state.is_chance_node():
                state.apply_action(chance_outcome(state, rng))
            else:
                actions = state.legal_actions()
                earned += [state.returns()] if pays_early else []
                state.apply_action(actions[int(rng.random() * len(actions))])
                decisions += 1
            moves += 1
            check_length(game, moves - began)
        returns.append(state.returns())
        to_come += [np.subtract(returns[-1], each) for each in earned]
        steps.append(decisions)
    return returns, to_come, steps, False
