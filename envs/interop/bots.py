"""Which of a user's `pyspiel.Bot`s sits where."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pyspiel

from envs.errors import InputError, require
from envs.game import Game
from envs.sampling.facts import chance_outcome
from envs.tree.quirks import quietly

Bots: TypeAlias = (
    pyspiel.Bot | Sequence[pyspiel.Bot] | Mapping[int, pyspiel.Bot] | Callable[[int], pyspiel.Bot]
)

_MOVES_TO_PROBE = 1_000
_EVERY_SEAT = "Give a bot for each seat, as a list or as a function of the seat."


class BotSeats:
    """From one bot, a list or dict of them by seat, or a function that makes the bot of a seat."""

    def __init__(self, game: Game, bots: Bots) -> None:
        self._seats = range(game.num_players)
        if isinstance(bots, pyspiel.Bot):
            self._bots = {seat: bots for seat in self._seats if _can_sit(bots, game, seat)}
            return
        if callable(bots):
            bots = [bots(seat) for seat in self._seats]
        self._bots = dict(bots if isinstance(bots, Mapping) else enumerate(bots))
        for seat, bot in self._bots.items():
            require(isinstance(bot, pyspiel.Bot), f"{bot!r} is not a pyspiel.Bot. {_EVERY_SEAT}")
            require(seat in self._seats, f"{game.name} has no seat {seat!r}. {_EVERY_SEAT}")
            require(_can_sit(bot, game, seat), f"The bot in seat {seat} was made for another. {_EVERY_SEAT}")

    def open_seats(self) -> list[int]:
        """Those that have a bot in every other seat."""
        seats = [seat for seat in self._seats if set(self._seats) - {seat} <= set(self._bots)]
        require(seats, f"The bots play only seats {list(self._bots)}. {_EVERY_SEAT}")
        return seats

    def around(self, seat: int, seed: int | None = None) -> dict[int, pyspiel.Bot]:
        """The bots of the other seats. Bots that can be made anew take their random numbers from `seed`."""
        if seat not in self.open_seats():
            raise InputError(f"The bots leave only seat {self.open_seats()[0]} open. Take it. {_EVERY_SEAT}")
        return {other: bot for other, bot in self._bots.items() if other != seat}


def _can_sit(bot: pyspiel.Bot, game: Game, seat: int) -> bool:
    """Most bots are made for one seat, and one in C++ crashes the process if it must move for another.

    It does not tell its seat, but it offers no action at another's turn, or raises.
    """
    if hasattr(bot, "player_id"):
        return bool((bot.player_id() if callable(bot.player_id) else bot.player_id) == seat)
    if type(bot) is not pyspiel.Bot or not bot.provides_policy():
        return True
    state, rng = game.original.new_initial_state(), np.random.default_rng(0)
    for _ in range(_MOVES_TO_PROBE):
        if state.is_terminal():
            state = game.original.new_initial_state()
        elif state.is_simultaneous_node():
            return True
        elif state.current_player() == seat:
            return _has_a_move(bot, state)
        else:
            by_chance = state.is_chance_node()
            state.apply_action(chance_outcome(state, rng) if by_chance else rng.choice(state.legal_actions()))
    return True


def _has_a_move(bot: pyspiel.Bot, state: pyspiel.State) -> bool:
    with quietly():
        try:
            bot.restart_at(state)
        except pyspiel.SpielError:  # it is optional
            bot.restart()
        try:
            return bool(bot.get_policy(state))
        except pyspiel.SpielError:
            return False
