"""Plain play of an OpenSpiel game: seeding its hidden chance, and measuring it under random play."""

from dataclasses import dataclass

import numpy as np
import pyspiel

from envs.game import Game, turn_based


def seeded(game: Game, seed: int) -> pyspiel.Game:
    """The turn-based game. One that draws its own chance outcomes is reloaded with the seed, to repeat."""
    kind, parameters = game.original.get_type(), game.original.get_parameters()
    names = [name for name in ("rng_seed", "seed") if name in kind.parameter_specification]
    if kind.chance_mode != pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC or not names:
        return game.spiel
    reloaded = pyspiel.load_game(kind.short_name, {**parameters, names[0]: 1 + seed % (2**31 - 2)})
    return turn_based(reloaded, game.name)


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
        state = spiel.new_initial_state()
        while not state.is_terminal():
            if state.is_chance_node():
                actions, chances = zip(*state.chance_outcomes(), strict=True)
                cumulative = np.cumsum(chances)
                state.apply_action(actions[np.searchsorted(cumulative, rng.random() * cumulative[-1])])
            else:
                actions = state.legal_actions()
                state.apply_action(actions[int(rng.random() * len(actions))])
                steps += 1
            played += 1
        returns.append(state.returns())
    spread = float(np.sqrt(np.var(returns, axis=0).mean()))
    scale = spread if spread > 1e-9 * np.abs(returns).max() else game.payoff_range / 2
    return Survey(max(steps / len(returns), 1.0), float(f"{scale:.3g}"))
