"""One episode at a time, for those that cannot be asked in batches: people, and other libraries' learners."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Singles
from envs.errors import InputError
from envs.game import Game
from envs.interop.time_limit import how_it_ended
from envs.sampling.lineup import Seating
from envs.sampling.openspiel import OpenSpielStates, as_states
from envs.sampling.player import Turn
from envs.sampling.rollout import Company
from envs.sampling.survey import check_length, hides_chance, seeded

_DEALS = 10_000


class Episode:
    """Chance and `seating` move by themselves. So `state` is over, or waits for another seat."""

    def __init__(self, game: Game, rng: np.random.Generator, seating: Seating | None = None) -> None:
        self._game, self._rng, self._moves, self._simulator = game, rng, 0, OpenSpielStates(game)
        has_bots = any(player.at_once for player in (seating or {}).values())
        self._seed = int(rng.integers(2**30)) if hides_chance(game) or has_bots else 0
        self.state: pyspiel.State = seeded(game, self._seed).new_initial_state()
        self._company = Company(seating or {}, 1, self._seed)
        self._advance()

    def __getstate__(self) -> dict[str, Any]:
        """OpenSpiel's states pickle their game by its string, which may not describe it."""
        return {**vars(self), "state": self.state.history()}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved, state=seeded(saved["_game"], saved["_seed"]).new_initial_state())
        for action in saved["state"]:
            self.state.apply_action(action)

    def act(self, action: object) -> None:
        """Move for the seat that is waited for. An illegal action raises, and changes nothing."""
        if self.state.is_terminal():
            raise InputError("The episode is over. Call reset() to start another.")
        number = legal_action(self.state, action, "Action", "Choose one that the action mask allows")
        self._company.tell(self._turn(), np.array([number]))
        self._apply(number)
        self._advance()

    def observe(self, seat: int) -> Singles:
        """The seat's features."""
        row: Singles = self._game.features([self.state], [seat])[0]
        return row

    def ends(self) -> list[tuple[bool, bool]]:
        """Whether each seat is terminated, and whether it is truncated by a time limit."""
        return how_it_ended(self._game, self._seed, self.state)

    def _turn(self) -> Turn:
        states, only = as_states([self.state]), np.zeros(1, np.int64)
        return Turn(self._simulator, states, self._simulator.player(states), only, only)

    def _advance(self) -> None:
        while (role := self._company.roles.get((turn := self._turn()).player.item())) is not None:
            self._apply(self._company.move(role, turn, self._rng.random(1)).item())

    def _apply(self, action: int) -> None:
        self._moves += 1
        check_length(self._game, self._moves)
        self.state.apply_action(action)


def legal_action(state: pyspiel.State, action: object, whose: str, fix: str) -> int:
    """OpenSpiel does not check."""
    legal: list[int] = state.legal_actions()
    number = np.asarray(action)
    if number.size == 1 and number.dtype.kind in "iu" and number.item() in legal:
        return int(number.item())
    listed = ", ".join(map(str, legal[:20])) + (", ..." if len(legal) > 20 else "")
    raise InputError(
        f"{whose} {action} is illegal for player {state.current_player()} here. {fix}: {listed}."
    )


def first_with_a_move(deal: Callable[[], Episode]) -> Episode:
    """An environment's reset cannot report an episode that is already over, so that one is dealt again."""
    for _ in range(_DEALS):
        if not (episode := deal()).state.is_terminal():
            return episode
    raise InputError(f"{_DEALS:,} episodes ended before the learner's turn. Choose another seat or opponent.")
