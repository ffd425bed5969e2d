"""One player's return against another: exact on a tree, and otherwise measured by playing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from envs.arrays import Floats
from envs.forms.strategies import Report, part
from envs.game import Game
from envs.sampling.asking import MANY_ACTIONS
from envs.sampling.draws import derive_seed
from envs.sampling.lineup import Fixed, Seating, open_sides, seating
from envs.sampling.openspiel import fastest_simulator
from envs.sampling.player import Player
from envs.sampling.rollout import Draws, rollout
from envs.sampling.survey import hides_chance, survey
from envs.sampling.teams import constant_sum, teams
from rpg.evaluation.exact import exact_returns, seat_returns
from rpg.players.policy import Policy, UniformPolicy

_MOST_EPISODES, _BOT_EPISODES = 100_000, 1_000  # a bot may think for long, and cannot be asked in batches
_NUMBERS_AT_ONCE = 2**22  # features and probabilities of one ply
_FEW_DEALS = 50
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
    slowness = (
        1_000
        if survey(game).slow
        else max((game.features.size + min(game.num_actions, MANY_ACTIONS)) / 256, 1.0)
    )
    return max(int(float(f"{steps / slowness / survey(game).steps_per_episode:.1g}")), 20)


def default_episodes(game: Game, *players: Player) -> int:
    seated = [each for player in players for each in player.seated.values()]
    has_bots = any(each.is_slow or not isinstance(each, Policy) for each in seated)
    return min(affordable_episodes(game, 1_000_000), _BOT_EPISODES if has_bots else _MOST_EPISODES)


def is_exact_match(game: Game, *players: Player) -> bool:
    return game.has_tree and all(isinstance(player, Policy) for player in players)


def play(game: Game, seated: Seating, episodes: int, seed: int, report: Report) -> Floats:
    """[episodes, P] the returns of independent episodes. Where we draw the chance, the seed settles it."""
    at_once = _NUMBERS_AT_ONCE // (game.features.size + 2 * game.num_actions)
    at_once = min(at_once, _MOST_AT_ONCE, *(player.at_once or at_once for player in seated.values()))
    at_once, simulator, returns = max(at_once, _FEWEST_AT_ONCE), fastest_simulator(game, seated.values()), []
    draws: Draws = "independent" if hides_chance(game) else "duplicate"
    for done in range(0, episodes, at_once):
        count = min(at_once, episodes - done)
        batch = rollout(simulator, Fixed(seated), count, derive_seed(seed, done), draws=draws)
        returns.append(batch.returns)
        report((done + count) / episodes)
    return np.concatenate(returns)


def versus(
    player: Player, opponent: Player, episodes: int | None, seed: int, report: Report, *, alone: bool = False
) -> dict[str, Any]:
    """The player's return in each seat that is left open to it, None in the others, and their mean.

    It takes a whole team's seats at once, unless it plays `alone`. Where we draw the chance, a sampled match
    is *duplicate*: every side plays the same deals, so their luck cancels.
    """
    game, taken = player.game, open_sides(opponent, player, alone=alone)
    seats = sorted(seat for side in taken for seat in side)
    if isinstance(player, Policy) and isinstance(opponent, Policy) and game.has_tree:
        return exact_returns(seat_returns(game.tree, player.strategy(), opponent.strategy(), taken), seats)
    episodes, duplicate = episodes or default_episodes(game, player, opponent), not hides_chance(game)
    played: dict[int, Mean] = {}
    totals = []
    for index, side in enumerate(taken):
        deals, told = derive_seed(seed, 0 if duplicate else side[0]), part(report, index, len(taken))
        returns = play(game, seating(opponent, side, player), episodes, deals, told)
        played |= {seat: Mean.of(returns[:, seat]) for seat in side}
        totals.append(returns[:, side].sum(axis=1))
    independent = [_paired(totals)] if duplicate else [*map(Mean.of, totals)]
    everyone = [played.get(seat) for seat in range(game.num_players)]
    return {
        "return": float(np.mean([mean.value for mean in played.values()])),
        "returns": [mean and mean.value for mean in everyone],
        "ci95": ci95(independent) / len(seats),
        "returns_ci95": [mean and ci95([mean]) for mean in everyone],
        "episodes": episodes,
    }


def _paired(totals: list[Floats]) -> Mean:
    """A few deals may all cancel by luck, so their variance counts one more whose returns are independent."""
    mean = Mean.of(np.sum(totals, axis=0))
    if len(totals) == 1 or mean.episodes > _FEW_DEALS:
        return mean
    unpaired = sum(Mean.of(own).variance for own in totals)
    return replace(mean, variance=mean.variance + unpaired / mean.episodes)


def self_play(team: Player, episodes: int | None, seed: int, report: Report) -> dict[str, Any]:
    """What each seat earns when the team plays them all, and their mean unless that is constant."""
    episodes = episodes or default_episodes(team.game, team)
    returns = play(team.game, team.seated, episodes, seed, report)
    found, overall = seat_values(returns), Mean.of(returns.mean(axis=1))
    if constant_sum(team.game) is None:
        found |= {"self_play_return": overall.value, "self_play_return_ci95": ci95([overall])}
    return found | {"episodes": episodes}


def sampled_figures(player: Player, episodes: int | None, seed: int, report: Report) -> dict[str, Any]:
    """The returns in self-play, and against uniform play if there is another side."""
    matches = 1 + (len(teams(player.game)) > 1)
    found = self_play(player, episodes, seed, part(report, 0, matches))
    if matches > 1:
        match = versus(player, UniformPolicy(player.game), episodes, seed, part(report, 1, matches))
        found |= {"return_vs_uniform": match["return"], "return_vs_uniform_ci95": match["ci95"]}
    return found


def seat_values(returns: Floats) -> dict[str, Any]:
    means = [Mean.of(own) for own in returns.T]
    return {"values": [x.value for x in means], "values_ci95": [ci95([x]) for x in means]}
