"""Returns measured by playing: policies many episodes at a time, and OpenSpiel's bots one by one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyspiel
from scipy.special import stdtrit

from envs.arrays import Floats
from envs.forms.strategies import Report, part
from envs.game import Game
from envs.interop.bots import BotSeats
from envs.interop.episode import Episode
from envs.sampling.draws import derive_seed
from envs.sampling.facts import survey
from envs.sampling.lockstep import Decider
from rpg.evaluation.deciders import decider, independent_episodes
from rpg.players.opponents import open_seats
from rpg.players.policy import Policy, checked_mixes

BOT_EPISODES = 1_000  # a bot may think for long, and cannot be asked in batches
_MOST_EPISODES = 100_000
_NUMBERS_AT_ONCE = 2**22  # features and probabilities of one ply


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


@dataclass(frozen=True)
class Match:
    returns: dict[int, float]  # by seat
    ci95: float  # of their mean

    @classmethod
    def of(cls, returns: Mapping[int, Floats], *, paired: bool = False) -> "Match":
        """If `paired`, the seats' n-th episodes had the same luck, so only their sums are independent."""
        terms = [np.sum(list(returns.values()), axis=0)] if paired else returns.values()
        means = {seat: float(own.mean()) for seat, own in returns.items()}
        return cls(means, ci95([*map(Mean.of, terms)]) / len(returns))

    @property
    def mean(self) -> float:
        return float(np.mean(list(self.returns.values())))


def affordable_episodes(game: Game, steps: int) -> int:
    """The episodes that hold this many decisions, or fewer in a game that is wide or slow."""
    slowness = 1_000 if survey(game).slow else max((game.features.size + game.num_actions) / 256, 1.0)
    return max(int(float(f"{steps / slowness / survey(game).steps_per_episode:.1g}")), 20)


def default_episodes(game: Game) -> int:
    return min(affordable_episodes(game, 1_000_000), _MOST_EPISODES)


def play(game: Game, deciders: Mapping[int, Decider], episodes: int, seed: int, report: Report) -> Floats:
    """[episodes, P] the returns of independent episodes."""
    at_once = int(np.clip(_NUMBERS_AT_ONCE // (game.features.size + 2 * game.num_actions), 16, 16_384))
    returns = []
    for done in range(0, episodes, at_once):
        count = min(at_once, episodes - done)
        returns.append(independent_episodes(game, deciders, count, derive_seed(seed, done)))
        report((done + count) / episodes)
    return np.concatenate(returns)


def one_against_rest(
    game: Game, seat: int, own: Decider, rest: Decider, episodes: int, seed: int, report: Report
) -> Floats:
    """[episodes] the seat's returns."""
    deciders = {each: own if each == seat else rest for each in range(game.num_players)}
    return play(game, deciders, episodes, seed, report)[:, seat]


def match(policy: Policy, opponent: Policy, episodes: int, seed: int, report: Report) -> Match:
    """The policy's return in each open seat, over `episodes` each, with the opponent in all the others.

    In a native game the match is *duplicate*: every seat plays the same deals, so their luck cancels.
    """
    game, own, rest = policy.game, decider(policy), decider(opponent)
    seats, duplicate, returns = open_seats(opponent), game.native is not None, {}
    for index, seat in enumerate(seats):
        deals, told = derive_seed(seed, 0 if duplicate else seat), part(report, index, len(seats))
        returns[seat] = one_against_rest(game, seat, own, rest, episodes, deals, told)
    return Match.of(returns, paired=duplicate)


def match_bots(policy: Policy, bots: BotSeats, episodes: int, seed: int, report: Report) -> Match:
    """The same against bots, in each seat that they leave open."""
    played, seats, own = {}, bots.open_seats(), as_player(policy)
    for index, seat in enumerate(seats):
        rng, returns = np.random.default_rng(derive_seed(seed, seat)), np.empty(episodes)
        for number in range(episodes):
            episode = Episode(policy.game, rng, bots=bots.around(seat), players={seat: own})
            returns[number] = episode.state.returns()[seat]
            report((index + (number + 1) / episodes) / len(seats))
        played[seat] = returns
    return Match.of(played)


def as_player(policy: Policy) -> Callable[[pyspiel.State, np.random.Generator], int]:
    return partial(_move, policy)


def _move(policy: Policy, state: pyspiel.State, rng: np.random.Generator) -> int:
    cumulative = np.cumsum(checked_mixes(policy, [state])[0])
    return int(np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right"))
