"""Telling whether an opponent that no run can copy, such as a bot, is the one that the run began with.

Its moves in a few fixed episodes decide. Where they are random, they can show only a large difference, so
its code and the values bound in it must be the same too.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import count
from typing import Any

import numpy as np
import pyspiel

from envs.game import Game
from envs.interop.bots import BotSeats
from envs.interop.episode import Episode, Player
from rpg.policies.opponents import Opponent, open_seats
from rpg.policies.policy import Policy, checked_mixes
from rpg.runs.bindings import traits

Fingerprint = dict[str, Any]  # JSON
Answers = dict[str, list[str]]  # a situation -> what was answered there, each time that it came up

_MOVES, _ROUNDS = 100, 4  # a round has about that many of the opponent's moves, and is played that often
_MOVES_OF_A_POLICY = 500  # it answers much sooner than a bot that searches
_MOST_EPISODES = 200
_SHUFFLES, _DEVIATIONS = 100, 7.0


def fingerprint(source: object, opponent: Opponent, game: Game) -> Fingerprint:
    seats = open_seats(opponent)
    bots = {}
    if isinstance(opponent, BotSeats):
        bots = {str(other): bot for seat in seats for other, bot in opponent.around(seat).items()}
    described = {"source": source, "bots": bots}
    before = {name: traits(x) for name, x in described.items()}
    answers: Answers = defaultdict(list)
    rounds = [_play_round(opponent, game, seats, answers) for _ in range(_ROUNDS)]
    # What playing changes, such as a count of calls, says nothing of who it is.
    lasting = {name: dict(sorted(before[name].items() & traits(x).items())) for name, x in described.items()}
    is_random = any(each != rounds[0] for each in rounds)
    packed = {
        situation: " ".join(given if is_random else given[: len(given) // _ROUNDS])
        for situation, given in answers.items()
    }
    return {**lasting, "is_random": is_random, "answers": packed}


def is_same_opponent(old: Fingerprint, new: Fingerprint) -> bool:
    if bool(old["bots"]) != bool(new["bots"]) or _conflict(old["bots"], new["bots"]):
        return False
    pairs = [
        (x.split(), new["answers"][key].split()) for key, x in old["answers"].items() if key in new["answers"]
    ]
    if not (old["is_random"] or new["is_random"]):
        return all(_close(*both) for one, other in pairs for both in zip(one, other, strict=False))
    return not (_conflict(old["source"], new["source"]) or _differ_beyond_chance(pairs))


def _conflict(old: Mapping[str, str], new: Mapping[str, str]) -> bool:
    return any(old[key] != new[key] for key in old.keys() & new.keys())


def _close(one: str, other: str) -> bool:
    return abs(float(one) - float(other)) < 1e-4


def _differ_beyond_chance(pairs: Iterable[tuple[list[str], list[str]]]) -> bool:
    """A permutation test, in which each situation's answers are dealt to the two sides again."""
    rng, seen, shuffled = np.random.default_rng(0), 0.0, np.zeros(_SHUFFLES)
    for one, other in pairs:
        seen += _distance(one, other)
        if len(set(both := one + other)) > 1:
            deals = (rng.permutation(both).tolist() for _ in range(_SHUFFLES))
            shuffled += [_distance(deal[: len(one)], deal[len(one) :]) for deal in deals]
    return bool(seen > shuffled.mean() + _DEVIATIONS * shuffled.std() + 1)


def _distance(one: list[str], other: list[str]) -> float:
    first, second = Counter(one), Counter(other)
    gap = sum(abs(first[x] / len(one) - second[x] / len(other)) for x in first | second)
    return gap * min(len(one), len(other)) ** 0.5


def _play_round(opponent: Opponent, game: Game, seats: list[int], answers: Answers) -> list[tuple[str, str]]:
    """Against uniform play, with the same draws in every round."""
    heard: list[tuple[str, str]] = []
    wanted = _MOVES if isinstance(opponent, BotSeats) else _MOVES_OF_A_POLICY
    for number in count():
        if len(heard) >= wanted or number == _MOST_EPISODES:
            break
        seat, rng = seats[number % len(seats)], np.random.default_rng(number)
        others = set(range(game.num_players)) - {seat}
        players: dict[int, Player] = {}
        bots = {}
        if isinstance(opponent, BotSeats):
            bots = {other: _Heard(bot, other, heard) for other, bot in opponent.around(seat, number).items()}
        else:
            players = dict.fromkeys(others, partial(_ask, opponent, heard))
        episode = Episode(game, rng, players=players, bots=bots)
        while not episode.state.is_terminal() and len(heard) < 2 * wanted:
            episode.act(rng.choice(episode.state.legal_actions()))
    for situation, answer in heard:
        answers[situation].append(answer)
    return heard


def _ask(policy: Policy, heard: list[tuple[str, str]], state: pyspiel.State, rng: np.random.Generator) -> int:
    mix = checked_mixes(policy, [state])[0]
    heard.append((_situation(state, state.current_player()), _summary(enumerate(mix))))
    return int(rng.choice(state.legal_actions()))  # not its own move, so that the same states come up


class _Heard:
    """A bot whose moves are written down, or its policy if it tells that."""

    def __init__(self, bot: pyspiel.Bot, seat: int, heard: list[tuple[str, str]]) -> None:
        self._bot, self._seat, self._heard = bot, seat, heard

    def __getattr__(self, name: str) -> Any:
        return getattr(self._bot, name)

    def step(self, state: pyspiel.State) -> Any:
        situation, bot = _situation(state, self._seat), self._bot
        mix, action = bot.step_with_policy(state) if _tells_its_policy(bot) else (None, bot.step(state))
        self._heard.append((situation, _summary(mix or [(action, 1.0)])))
        return action


def _tells_its_policy(bot: pyspiel.Bot) -> bool:
    return bool(bot.provides_policy()) and (type(bot) is pyspiel.Bot or "step_with_policy" in vars(type(bot)))


def _situation(state: pyspiel.State, seat: int) -> str:
    """A game that draws its own chance outcomes leaves them out of the history."""
    kind = state.get_game().get_type()
    seen = ""
    if kind.provides_information_state_string:
        seen = state.information_state_string(seat)
    elif kind.provides_observation_string:
        seen = state.observation_string(seat)
    return f"{zlib.crc32(repr((seat, state.history(), seen)).encode()):08x}"


def _summary(mix: Iterable[tuple[Any, float]]) -> str:
    """One number, which any other mix is most unlikely to share."""
    return f"{sum(share * 10 * np.sin(1.0 + np.asarray(action).item()) for action, share in mix):.5f}"
