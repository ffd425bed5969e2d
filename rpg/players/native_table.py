"""A table over a native game's sequence form, such as a solver's answer."""

from collections.abc import Sequence

import numpy as np
import pyspiel

from envs.arrays import Floats, Singles
from envs.errors import InputError, require
from envs.forms.form import Form
from envs.forms.strategies import look_up
from envs.game import Game
from envs.native.game import NativeGame
from envs.sampling.openspiel import OpenSpielStates
from envs.sampling.player import Memory, Mixes, Turn
from envs.simulator import Simulator, States
from rpg.players.policy import Policy


class NativeTable(Policy):
    """`table` is not copied. It is over the game's form, or if `unfolded`, over what that unfolds into."""

    def __init__(self, game: Game, table: Singles, *, unfolded: bool = False) -> None:
        super().__init__(game)
        self.table, self.unfolded = table, unfolded
        size = int(self.form.first_slot[-1])  # the kernels check no bounds
        require(
            table.shape == (size,) and table.dtype == np.float32,
            f"A table for {game.name} has {size:,} entries in single precision.",
        )

    @property
    def form(self) -> Form:
        _, form = native_parts(self.game)
        return form.unfolded() if self.unfolded else form

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        native, _ = native_parts(self.game)
        return self._look_up(native.simulator, native_states(self.game, states))

    def plays_on(self, simulator: Simulator) -> bool:
        return super().plays_on(simulator) and not isinstance(simulator, OpenSpielStates)

    def on_simulator(self, turn: Turn, memory: Memory) -> Mixes:
        return Mixes(self._look_up(turn.simulator, turn.states), turn.at)

    def _look_up(self, simulator: Simulator, states: States) -> Floats:
        return look_up(self.table, self.form.locate(states), simulator.legal(states))


def native_parts(game: Game) -> tuple[NativeGame, Form]:
    native = game.native
    if native is None or native.form is None:
        raise InputError(f"{game.name} has no native sequence form, so it has no such table.")
    return native, native.form


def native_states(game: Game, states: Sequence[pyspiel.State]) -> States:
    """OpenSpiel's decisions as the game's simulator has them. That would take any history on trust."""
    require(
        all(state.current_player() >= 0 for state in states)
        and all(_rules(state.get_game()) == _rules(game.spiel) for state in states[:1]),
        f"This state is no decision of {game.name}. Give a state of that game.",
    )
    assert game.native is not None
    return game.native.simulator.replay([state.history() for state in states])


def _rules(game: pyspiel.Game) -> tuple[object, ...]:
    """Enough to tell games apart, and the same for every spelling of one."""
    sizes = game.num_distinct_actions(), game.max_chance_outcomes(), game.max_game_length()
    return game.get_type().short_name, game.num_players(), *sizes
