"""Whatever answers for a game's states, as one of OpenSpiel's policies or bots."""

from typing import Any, Protocol

import numpy as np
import pyspiel
from open_spiel.python import policy as openspiel_policy

from envs.game import Game


class Answers(Protocol):
    game: Game

    def action_probabilities(self, state: pyspiel.State, player: int | None) -> dict[int, float]: ...

    def act(self, state: pyspiel.State, player: int | None, *, rng: np.random.Generator) -> int: ...


class AsOpenSpiel(openspiel_policy.Policy):
    """Answers for states of the game, and of its turn-based form, which is its `game`."""

    def __init__(self, policy: Answers) -> None:
        super().__init__(policy.game.spiel, list(range(policy.game.num_players)))
        self.rpg_policy = policy

    def __reduce__(self) -> tuple[Any, ...]:
        return AsOpenSpiel, (self.rpg_policy,)

    def action_probabilities(self, state: pyspiel.State, player_id: int | None = None) -> dict[int, float]:
        return self.rpg_policy.action_probabilities(state, player_id)


class AsBot(pyspiel.Bot):
    def __init__(self, policy: Answers, player: int, rng: np.random.Generator) -> None:
        super().__init__()
        self._policy, self._player, self._rng = policy, player, rng

    def __reduce__(self) -> tuple[Any, ...]:
        return AsBot, (self._policy, self._player, self._rng)

    def player_id(self) -> int:
        return self._player

    def restart_at(self, state: pyspiel.State) -> None:
        """A policy has no memory to reset."""

    def provides_policy(self) -> bool:
        return True

    def get_policy(self, state: pyspiel.State) -> list[tuple[int, float]]:
        return list(self._policy.action_probabilities(state, self._player).items())

    def step(self, state: pyspiel.State) -> int:
        return self._policy.act(state, self._player, rng=self._rng)

    def step_with_policy(self, state: pyspiel.State) -> tuple[list[tuple[int, float]], int]:
        return self.get_policy(state), self.step(state)
