"""Any source of an opponent: a policy, OpenSpiel's bots, or policies that play only some of the seats."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyspiel

from envs.catalog import references
from envs.errors import require
from envs.game import Game
from envs.interop.bots import BotSeats
from envs.sampling.draws import derive_seed
from envs.tree.quirks import quietly
from rpg.players.decisions import some_decisions
from rpg.players.loading import PolicyLike, load_policy, names_code
from rpg.players.outside import NoAnswer
from rpg.players.policy import Policy
from rpg.players.seats import PolicySeats

Opponent: TypeAlias = Policy | BotSeats

_EVERY_SEAT = "Give a policy for each seat, as a list."


class MadeBots(BotSeats):
    """From a function of the seat, or of the seat and a `seed`. Unlike most bots, it can be pickled."""

    def __init__(
        self, game: Game, make: Callable[..., pyspiel.Bot], bots: Sequence[pyspiel.Bot] = ()
    ) -> None:
        self._game, self._make = game, make
        super().__init__(game, bots or [_make_bot(make, seat, seat) for seat in range(game.num_players)])

    def __reduce__(self) -> tuple[Any, ...]:
        return MadeBots, (self._game, self._make)

    def around(self, seat: int, seed: int | None = None) -> dict[int, pyspiel.Bot]:
        bots = super().around(seat)
        if seed is None or not _takes_seed(self._make):
            return bots
        return {other: _make_bot(self._make, other, derive_seed(seed, other) % 2**31) for other in bots}


def open_seats(opponent: Opponent) -> list[int]:
    """The seats from which one can play against it, since it fills all the others."""
    if isinstance(opponent, BotSeats):
        return opponent.open_seats()
    everyone = set(range(opponent.game.num_players))
    filled = set(opponent.policies) if isinstance(opponent, PolicySeats) else everyone
    seats = [seat for seat in sorted(everyone) if everyone - {seat} <= filled]
    require(seats, f"The opponent plays only seats {sorted(filled)}. {_EVERY_SEAT}")
    return seats


def load_opponent(source: PolicyLike, game: Game) -> Opponent:
    """A policy, a bot, a list or dict of either by seat, or a function that makes that of a seat."""
    if names_code(source):
        source = references.load(source, "opponent")
    if isinstance(source, pyspiel.Bot):
        return BotSeats(game, source)
    if isinstance(source, list | tuple):
        return _by_seat(dict(enumerate(source)), game)
    if isinstance(source, Mapping) and all(isinstance(key, int | np.integer) for key in source):
        return _by_seat(source, game)
    if callable(source) and (made := _made_by_seat(source, game)):
        return MadeBots(game, source, made) if isinstance(made[0], pyspiel.Bot) else load_opponent(made, game)
    policy = load_policy(source, game)
    may_leave_seats_out = isinstance(source, Mapping) or (
        hasattr(source, "action_probabilities") and not isinstance(source, Policy | type)
    )
    if not may_leave_seats_out or len(seats := _seats_played(source, policy)) == game.num_players:
        return policy
    return PolicySeats(game, dict.fromkeys(seats, policy))


def _by_seat(sources: Mapping[int, Any], game: Game) -> Opponent:
    given = {seat: source for seat, source in sources.items() if source is not None}
    if any(isinstance(source, pyspiel.Bot) for source in given.values()):
        return BotSeats(game, given)
    policies = {}
    for seat, source in given.items():
        require(seat in range(game.num_players), f"{game.name} has no seat {seat!r}. {_EVERY_SEAT}")
        require(_made_for(source) in (None, seat), f"The policy in seat {seat} was made for another.")
        policies[int(seat)] = load_policy(source, game)
    return PolicySeats(game, policies)


def _made_by_seat(function: Callable[..., Any], game: Game) -> list[Any]:
    """Each seat's bot or policy. Empty for a function of a state, which only trying it on a seat can tell."""
    is_policy_class = isinstance(function, type) and issubclass(function, Policy)
    if is_policy_class or hasattr(function, "action_probabilities"):
        return []
    try:
        first = _make_bot(function, 0, 0)
    except (AttributeError, LookupError, TypeError):
        return []
    if not (isinstance(first, pyspiel.Bot) or hasattr(first, "action_probabilities")):
        return []
    return [first, *(_make_bot(function, seat, seat) for seat in range(1, game.num_players))]


def _make_bot(make: Callable[..., Any], seat: int, seed: int) -> Any:
    return make(seat, seed=seed) if _takes_seed(make) else make(seat)


def _takes_seed(make: Callable[..., Any]) -> bool:
    """A seed that has a default is the caller's own choice."""
    try:
        seed = inspect.signature(make).parameters.get("seed")
    except ValueError:  # a function in C++
        return False
    return seed is not None and seed.default is seed.empty


def _made_for(source: object) -> int | None:
    """The seat of one of OpenSpiel's best responses."""
    return getattr(source, "best_responder_id", getattr(source, "_player_id", None))


def _seats_played(source: object, policy: Policy) -> list[int]:
    """A seat is left out only if no state of it gets an answer, so that a mere gap is still an error."""
    if (seat := _made_for(source)) is not None:
        return [seat]
    states = some_decisions(policy.game)
    seats = [seat for seat, own in enumerate(states) if not own or any(_answers(policy, own))]
    return seats or list(range(len(states)))


def _answers(policy: Policy, states: Iterable[pyspiel.State]) -> Iterable[bool]:
    for state in states:
        try:
            with quietly():
                answered = bool(policy.probabilities([state]).any())
        except NoAnswer:
            answered = False
        yield answered
