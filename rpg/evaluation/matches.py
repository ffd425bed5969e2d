"""One player's return against another: exact on a tree, and otherwise measured by playing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from envs.arrays import Floats
from envs.forms.strategies import Report, part
from envs.game import Game
from envs.sampling.draws import derive_seed
from envs.sampling.lineup import Fixed, Seating, open_seats, seating
from envs.sampling.openspiel import fastest_simulator
from envs.sampling.player import Player
from envs.sampling.rollout import Draws, rollout
from envs.sampling.survey import survey
from rpg.evaluation.exact import exact_returns, seat_returns
from rpg.players.policy import Policy

_MOST_EPISODES, _BOT_EPISODES = 100_000, 1_000  # a bot may think for long, and cannot be asked in batches
_NUMBERS_AT_ONCE = 2**22  # features and probabilities of one ply
_FEWEST_AT_ONCE, _MOST_AT_ONCE = 16, 16_384


@dataclass(frozen=True)
class Mean:
    """An estimate, with what a confidence interval needs."""

    value: float
    variance: float
    episodes: int

    @classmethod
    def of(cls, returns: Floats) -> "Mean":
        return cls(float(returns.mean()), float(returns.var(ddof=1)) / len(returns), len(returns))


def ci95(terms: Sequence[Mean]) -> float:
    """Half the width of Student's 95% interval for a sum or difference of independent means."""
    freedom = min(term.episodes for term in terms) - 1
    return float(stdtrit(freedom, 0.975) * np.sqrt(sum(term.variance for term in terms)))


def affordable_episodes(game: Game, steps: int) -> int:
    """The episodes that hold this many decisions, or fewer in a game that is wide or slow."""
    slowness = 1_000 if survey(game).slow else max((game.features.size + game.num_actions) / 256, 1.0)
    return max(int(float(f"{steps / slowness / survey(game).steps_per_episode:.1g}")), 20)


def default_episodes(game: Game, *players: Player) -> int:
    has_bots = not all(isinstance(player, Policy) for player in players)
    return min(affordable_episodes(game, 1_000_000), _BOT_EPISODES if has_bots else _MOST_EPISODES)


def is_exact_match(game: Game, *players: Player) -> bool:
    return game.has_tree and all(isinstance(player, Policy) for player in players)


def play(game: Game, seated: Seating, episodes: int, seed: int, report: Report) -> Floats:
    """[episodes, P] the returns of independent episodes. In a native game, the seed settles the deals."""
    at_once = _NUMBERS_AT_ONCE // (game.features.size + 2 * game.num_actions)
    at_once = min(at_once, _MOST_AT_ONCE, *(player.at_once or at_once for player in seated.values()))
    at_once, simulator, returns = max(at_once, _FEWEST_AT_ONCE), fastest_simulator(game, seated.values()), []
    draws: Draws = "duplicate" if game.native else "independent"
    for done in range(0, episodes, at_once):
        count = min(at_once, episodes - done)
        batch = rollout(simulator, Fixed(seated), count, derive_seed(seed, done), draws=draws)
        returns.append(batch.returns)
        report((done + count) / episodes)
    return np.concatenate(returns)


def versus(
    player: Player, opponent: Player, episodes: int | None, seed: int, report: Report
) -> dict[str, Any]:
    """The player's return in each seat that is left open to it, None in the others, and their mean.

    In a native game a sampled match is *duplicate*: every seat plays the same deals, so their luck cancels.
    """
    game, seats = player.game, open_seats(opponent, player)
    if isinstance(player, Policy) and isinstance(opponent, Policy) and game.has_tree:
        return exact_returns(seat_returns(game.tree, player.strategy(), opponent.strategy()), seats)
    episodes, duplicate, played = episodes or default_episodes(game, player, opponent), bool(game.native), {}
    for index, seat in enumerate(seats):
        deals, told = derive_seed(seed, 0 if duplicate else seat), part(report, index, len(seats))
        played[seat] = play(game, seating(opponent, seat, player), episodes, deals, told)[:, seat]
    independent = [np.sum(list(played.values()), axis=0)] if duplicate else played.values()
    means = {seat: float(own.mean()) for seat, own in played.items()}
    return {
        "return": float(np.mean(list(means.values()))),
        "returns": [means.get(seat) for seat in range(game.num_players)],
        "ci95": ci95([*map(Mean.of, independent)]) / len(seats),
        "episodes": episodes,
    }


def sampled_values(team: Player, episodes: int | None, seed: int, report: Report) -> dict[str, Any]:
    """What each seat earns when the team plays them all."""
    episodes = episodes or default_episodes(team.game, team)
    means = [Mean.of(own) for own in play(team.game, team.seated, episodes, seed, report).T]
    return {
        "values": [x.value for x in means],
        "values_ci95": [ci95([x]) for x in means],
        "episodes": episodes,
    }
