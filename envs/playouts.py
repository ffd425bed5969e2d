"""Plain play of an OpenSpiel game: seeding its hidden chance, and measuring it under random play."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyspiel

from envs.errors import InputError
from envs.game import Game, turn_based

_MOST_MOVES = 200_000  # some games declare a length that they do not keep to, so a short one is not trusted


def hides_chance(game: Game) -> bool:
    """Whether the game draws its own chance outcomes."""
    return bool(game.original.get_type().chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC)


def seeded(game: Game, seed: int) -> pyspiel.Game:
    """The turn-based game. One that draws its own chance outcomes is reloaded with the seed, to repeat."""
    if not hides_chance(game) or game.definition.format != "openspiel":
        return game.spiel
    name = game.original.get_type().short_name
    parameters = _with_seed({**game.original.get_parameters(), "name": name}, 1 + seed % 2**30)
    return turn_based(pyspiel.load_game(parameters.pop("name"), parameters), game.name)


def _with_seed(parameters: dict[str, Any], seed: int) -> dict[str, Any]:
    """The game may be inside another, whose own "seed" is then a part of the rules."""
    inner = {key: _with_seed(value, seed) for key, value in parameters.items() if isinstance(value, dict)}
    kinds = (kind for kind in pyspiel.registered_games() if kind.short_name == parameters.get("name"))
    known = next((kind.parameter_specification for kind in kinds), parameters)
    return parameters | (inner or {name: seed for name in ("rng_seed", "seed") if name in known})


def check_length(game: Game, moves: int) -> None:
    if moves > _MOST_MOVES and moves > (game.num_players + 1) * game.spiel.max_game_length():
        raise InputError(
            f"An episode of {game.name} has passed {moves - 1:,} moves, more than the game declares, and may "
            "never end. Give the game a limit on its length."
        )


def chance_outcome(state: pyspiel.State, rng: np.random.Generator) -> int:
    actions, chances = zip(*state.chance_outcomes(), strict=True)
    cumulative = np.cumsum(chances)
    return int(actions[np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right")])


@dataclass(frozen=True)
class Survey:
    """What the defaults scale with."""

    steps_per_episode: float
    payoff_scale: float  # the standard deviation of a player's return


def survey(game: Game, *, episodes: int = 500, moves: int = 5_000) -> Survey:
    """Play at random until either limit. A game's declared range can be far wider than its usual payoffs."""
    rng, spiel = np.random.default_rng(0), seeded(game, 0)
    returns: list[list[float]] = []
    played = steps = 0
    while len(returns) < episodes and (played < moves or len(returns) < 2):
        state, began = spiel.new_initial_state(), played
        while not state.is_terminal():
            if state.is_chance_node():
                state.apply_action(chance_outcome(state, rng))
            else:
                actions = state.legal_actions()
                state.apply_action(actions[int(rng.random() * len(actions))])
                steps += 1
            played += 1
            check_length(game, played - began)
        returns.append(state.returns())
    spread = float(np.sqrt(np.var(returns, axis=0).mean()))
    scale = spread if spread > 1e-9 * np.abs(returns).max() else game.payoff_range / 2
    return Survey(max(steps / len(returns), 1.0), float(f"{scale:.3g}"))
