"""One episode at a time, for those that cannot be asked in batches: bots, and other libraries' learners."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Singles
from envs.errors import InputError
from envs.game import Game
from envs.interop.time_limit import how_it_ended
from envs.interop.turns import simultaneous_state
from envs.sampling.facts import chance_outcome, check_length, hides_chance, seeded

_DEALS = 10_000

Player = Callable[[pyspiel.State, np.random.Generator], int]
"""Draws an action at a turn-based state."""


class Episode:
    """Chance, `players` and `bots` move by themselves. So `state` is over, or waits for another seat."""

    def __init__(
        self,
        game: Game,
        rng: np.random.Generator,
        *,
        players: Mapping[int, Player] | None = None,
        bots: Mapping[int, pyspiel.Bot] | None = None,
    ) -> None:
        self._game, self._rng, self._moves = game, rng, 0
        self._players, self._bots = players or {}, bots or {}
        self._seed = int(rng.integers(2**30)) if hides_chance(game) else 0
        self.state: pyspiel.State = seeded(game, self._seed).new_initial_state()
        # Bots are written for the game as it is, so a simultaneous one is played alongside for them.
        alongside = self._bots and game.spiel is not game.original
        self._shown = game.original.new_initial_state() if alongside else self.state
        self._joint: dict[int, int] = {}
        self._listeners = list({id(bot): bot for bot in self._bots.values()}.values())
        for bot in self._listeners:
            bot.restart()
        self._advance()

    def __getstate__(self) -> dict[str, Any]:
        """OpenSpiel's states pickle their game by its string, which may not describe it."""
        shown = self._shown is not self.state
        return {**vars(self), "state": self.state.history(), "_shown": shown}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        self.state = seeded(self._game, self._seed).new_initial_state()
        for action in saved["state"]:
            self.state.apply_action(action)
        self._shown = simultaneous_state(self._game, self.state) if saved["_shown"] else self.state

    def act(self, action: object) -> None:
        """Move for the seat that is waited for. An illegal action raises, and changes nothing."""
        if self.state.is_terminal():
            raise InputError("The episode is over. Call reset() to start another.")
        self._apply(self._legal(action, "Action", "Choose one that the action mask allows"))
        self._advance()

    def observe(self, seat: int) -> Singles:
        """The seat's features."""
        row: Singles = self._game.features([self.state], [seat])[0]
        return row

    def ends(self) -> list[tuple[bool, bool]]:
        """Whether each seat is terminated, and whether it is truncated by a time limit."""
        return how_it_ended(self._game, self._seed, self.state)

    def _advance(self) -> None:
        while not self.state.is_terminal():
            seat = self.state.current_player()
            if seat < 0:
                self._apply(chance_outcome(self.state, self._rng))
            elif seat in self._players:
                self._apply(self._players[seat](self.state, self._rng))
            elif seat in self._bots:
                action = self._bots[seat].step(self._shown)
                self._apply(self._legal(action, "The bot's action", "Give a bot made for this game and seat"))
            else:
                return

    def _legal(self, action: object, whose: str, fix: str) -> int:
        legal: list[int] = self.state.legal_actions()
        number = np.asarray(action)
        if number.size == 1 and number.dtype.kind in "iu" and number.item() in legal:
            return int(number.item())
        listed = ", ".join(map(str, legal[:20])) + (", ..." if len(legal) > 20 else "")
        seat = self.state.current_player()
        raise InputError(f"{whose} {action} is illegal for player {seat} here. {fix}: {listed}.")

    def _apply(self, action: int) -> None:
        seat, shown = self.state.current_player(), self._shown
        self._moves += 1
        check_length(self._game, self._moves)
        if shown.is_simultaneous_node():
            self._join(seat, action)
        else:
            for bot in self._listeners:
                if bot is not self._bots.get(seat):
                    bot.inform_action(shown, seat, action)
            if shown is not self.state:
                shown.apply_action(action)
        self.state.apply_action(action)

    def _join(self, seat: int, action: int) -> None:
        shown, seats = self._shown, range(self._game.num_players)
        self._joint[seat] = action
        if all(each in self._joint or not shown.legal_actions(each) for each in seats):
            actions, self._joint = [self._joint.get(each, 0) for each in seats], {}
            for bot in self._listeners:
                bot.inform_actions(shown, actions)
            shown.apply_actions(actions)


def first_with_a_move(deal: Callable[[], Episode]) -> Episode:
    """An environment's reset cannot report an episode that is already over, so that one is dealt again."""
    for _ in range(_DEALS):
        if not (episode := deal()).state.is_terminal():
            return episode
    raise InputError(f"{_DEALS:,} episodes ended before the learner's turn. Choose another seat or opponent.")
