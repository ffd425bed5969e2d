"""Telling whether an opponent that no run can copy, such as a bot, is the one that the run began with.

Its moves in a few fixed episodes decide. Where they are random, they can show only a large difference, so
its code and the values bound in it must be the same too.
"""

import sys
import time
import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from typing import Any

import numpy as np
import pyspiel

from envs.interop.episode import Episode
from envs.sampling.lineup import open_seats
from envs.sampling.player import Mixes, Player, Turn, Watched
from rpg.players.bots import Bot
from rpg.players.policy import Policy
from rpg.runs.settings.bindings import traits

Fingerprint = dict[str, Any]  # JSON
Heard = list[tuple[str, str]]  # situations, and what the opponent answered in them

_MOVES, _ROUNDS = 100, 4  # a round has about that many of the opponent's moves, and is played that often
_MOVES_OF_A_POLICY = 500  # it answers much sooner than a bot that searches
_MOST_EPISODES, _SECONDS = 200, 2.0
_SHUFFLES, _DEVIATIONS = 100, 7.0


def fingerprint(source: object, opponent: Player) -> Fingerprint:
    bots = {str(seat): each.bot for seat, each in opponent.seated.items() if isinstance(each, Bot)}
    described = {"source": source, "bots": bots}
    before = {name: traits(x) for name, x in described.items()}
    with _own_draws():
        rounds = _play_rounds(opponent)
    # What playing changes, such as a count of calls, says nothing of who it is.
    lasting = {name: dict(sorted(before[name].items() & traits(x).items())) for name, x in described.items()}
    is_random = any(each != rounds[0] for each in rounds)
    answers = defaultdict(list)  # a situation -> what was answered there, each time that it came up
    for situation, answer in chain(*rounds) if is_random else rounds[0]:
        answers[situation].append(answer)
    return {**lasting, "is_random": is_random, "answers": {key: " ".join(x) for key, x in answers.items()}}


def is_same_opponent(old: Fingerprint, new: Fingerprint) -> bool:
    if bool(old["bots"]) != bool(new["bots"]) or _conflict(old["bots"], new["bots"]):
        return False
    pairs = [
        (x.split(), new["answers"][key].split()) for key, x in old["answers"].items() if key in new["answers"]
    ]
    if not (old["is_random"] or new["is_random"]):
        return all(_close(*both) for one, other in pairs for both in zip(one, other, strict=False))
    return not (_conflict(old["source"], new["source"]) or _differ_beyond_chance(pairs))


def _own_draws() -> AbstractContextManager[None]:
    """An opponent that draws with torch must not move the caller's generator."""
    if "torch" not in sys.modules:
        return nullcontext()
    from agents.torch_state import seeded

    return seeded(0)


def _conflict(old: Mapping[str, str], new: Mapping[str, str]) -> bool:
    return any(old[key] != new[key] for key in old.keys() & new.keys())


def _close(one: str, other: str) -> bool:
    return abs(float(one) - float(other)) < 1e-4


def _differ_beyond_chance(pairs: Iterable[tuple[list[str], list[str]]]) -> bool:
    """A permutation test, in which each situation's answers are dealt to the two sides again."""
    rng, gaps = np.random.default_rng(0), np.zeros(1 + _SHUFFLES)
    for one, other in pairs:
        kinds, answers = np.unique(one + other, return_inverse=True)
        sides = np.repeat([1 / len(one), -1 / len(other)], [len(one), len(other)])
        deals = np.vstack([sides, rng.permuted(np.tile(sides, (_SHUFFLES, 1)), axis=1)])
        gaps += np.abs(deals @ np.eye(len(kinds))[answers]).sum(axis=1) * min(len(one), len(other)) ** 0.5
    return bool(gaps[0] > gaps[1:].mean() + _DEVIATIONS * gaps[1:].std() + 1)


def _play_rounds(opponent: Player) -> list[Heard]:
    """The first finds how many episodes a round needs, or has time for."""
    wanted = _MOVES_OF_A_POLICY if isinstance(opponent, Policy) else _MOVES
    episodes: list[Heard] = []
    end = time.monotonic() + _SECONDS
    while sum(map(len, episodes)) < wanted and len(episodes) < _MOST_EPISODES and time.monotonic() < end:
        episodes.append(_play(opponent, len(episodes), wanted))
    again = ([_play(opponent, x, wanted) for x in range(len(episodes))] for _ in range(_ROUNDS - 1))
    return [list(chain(*each)) for each in (episodes, *again)]


def _play(opponent: Player, number: int, most_moves: int) -> Heard:
    """Against uniform play, with draws that follow from the episode's number."""
    heard: Heard = []

    def overhear(turn: Turn, mixes: Mixes) -> Mixes:
        chances = mixes.spread(opponent.game.num_actions)[0]
        summary = 10 * chances @ np.sin(1 + np.arange(len(chances)))  # no other mix's
        heard.append((_situation(turn.states[0]), f"{summary:.5f}"))
        if not isinstance(opponent, Policy):
            return mixes
        legal = turn.simulator.legal(turn.states)
        return Mixes(legal / legal.sum(), turn.at)  # not its own move, so that the same states come up

    seats, rng = open_seats(opponent), np.random.default_rng(number)
    seated = Watched(opponent, overhear).seated.items()
    episode = Episode(opponent.game, rng, {x: each for x, each in seated if x != seats[number % len(seats)]})
    while not episode.state.is_terminal() and len(heard) < most_moves:
        episode.act(rng.choice(episode.state.legal_actions()))
    return heard


def _situation(state: pyspiel.State) -> str:
    """A game that draws its own chance outcomes leaves them out of the history."""
    kind, seat = state.get_game().get_type(), max(state.current_player(), 0)
    seen = ""
    if kind.provides_information_state_string:
        seen = state.information_state_string(seat)
    elif kind.provides_observation_string:
        seen = state.observation_string(seat)
    return f"{zlib.crc32(repr((seat, state.history(), seen)).encode()):08x}"
