"""`search:N:POLICY`: a blueprint at first, and then each subgame re-solved."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyspiel

from agents.search.resolve import resolve
from envs.arrays import Floats, Integers, Singles
from envs.errors import InputError, require
from envs.forms.form import FORCED, Form, Section, Vector
from envs.forms.passes import Play, own_slots, played
from envs.forms.strategies import Strategy, Visit, in_trunk, look_up, normalized
from envs.forms.subgames import Key, Sections, Subgames
from envs.sampling.openspiel import OpenSpielStates
from envs.sampling.player import Memory, Mixes, Turn
from envs.sampling.teams import constant_sum
from envs.simulator import Simulator, States
from envs.tree import exact
from rpg.players.native_table import native_states
from rpg.players.on_forms.strategies import Refinement, form_for, strategy_on
from rpg.players.policy import Policy, TablePolicy

_SECONDS_PER_UPDATE = 1.2e-8  # of a slot in an iteration, for both seats together
_MOST_KEPT, _MOST_BYTES = 4096, 2**30  # of solutions. A match meets each again at every ply
_ALONE = "Use the policy without search."


def with_search(blueprint: Policy, iterations: int) -> Policy:
    """A policy that follows `blueprint` at first, and then re-solves the subgame that it is in, safely."""
    require(isinstance(blueprint, Policy), f"{blueprint!r} is not a policy. Open it with rpg.load_policy.")
    require(
        type(iterations) is int and iterations > 0, f"A search has {iterations!r} iterations. Give 1 or more."
    )
    game = blueprint.game
    require(
        game.num_players == 2 and constant_sum(game) is not None,
        f"Search is safe only in a two-player zero-sum game, which {game.name} is not. {_ALONE}",
    )
    never = f"Nothing becomes public early enough in {game.name}, so it has no subgame to search. {_ALONE}"
    if game.has_tree:
        from envs.forms.public_states import subgames_of  # SciPy's graphs are slow to import

        if (section := subgames_of(game.tree)) is None:
            raise InputError(never)
        strategy, later = blueprint.strategy(), slice(section.blocks.first_slot[0], None)
        play = Play(strategy[section.sequence], exact.realization(game.tree, strategy)[section.sequence])
        strategy = strategy.copy()
        strategy[section.sequence[later]] = _resolved(section, play, iterations)[later]
        return TablePolicy(game, strategy)
    if game.native_form is not None:
        require(game.native_form.num_sections > 1, never)
        return Searching(blueprint, iterations, Sections(form_for([blueprint])))
    if not (game.native and game.native.subgames):
        raise InputError(f"Search needs a tree, or native hold'em or liar's dice. {game.why_inexact}")
    return Searching(blueprint, iterations, game.native.subgames)


def _resolved(section: Section, blueprint: Play, iterations: int) -> Vector:
    """Each seat has a search of its own, in which the other is only its opponent."""
    strategy = blueprint.strategy.copy()
    for player in range(2):
        own = own_slots(section, player)
        strategy[own] = resolve(section, blueprint, player, iterations)[own]
    return strategy


class Searching(Refinement):
    """In a native game. A solution depends on its subgame alone, and is made when play gets there."""

    is_slow = True

    def __init__(self, blueprint: Policy, iterations: int, subgames: Subgames) -> None:
        super().__init__(blueprint.game)
        self.blueprint, self.iterations, self._subgames = blueprint, iterations, subgames
        self.listens, self.seconds_per_slot = blueprint.listens, _SECONDS_PER_UPDATE * iterations
        whole = self.game.native_form and form_for([blueprint])
        fits = whole and 2 * whole.num_sections <= _MOST_KEPT and 4 * whole.num_slots <= _MOST_BYTES
        kept = min(_MOST_KEPT, _MOST_BYTES // (2 * whole.largest_section)) if whole else _MOST_KEPT
        self.at_once = blueprint.at_once if fits else min(kept // 2, blueprint.at_once or kept)
        self._solution = lru_cache(_MOST_KEPT if fits else kept)(self._solve)
        self._blueprint_on = lru_cache(2)(self._ask_blueprint)

    def __reduce__(self) -> tuple[Any, ...]:
        return with_search, (self.blueprint, self.iterations)

    @property
    def solves(self) -> int:
        """How many subgames its play has needed so far."""
        return self._solution.cache_info().misses

    def refined(self, form: Form) -> Strategy:
        blueprint, trunk = self._blueprint_on(form)

        def strategy(visit: Visit) -> Vector:
            if not visit.number:
                return trunk.strategy.copy()
            play = played(visit.section, blueprint(visit), trunk)
            return normalized(visit, _resolved(visit.section, play, self.iterations).astype(np.float32))

        return strategy

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        rows = self._searched(native_states(self.game, states))
        if earlier := np.flatnonzero(~rows.any(axis=1)).tolist():
            rows[earlier] = self.blueprint.probabilities([states[i] for i in earlier])
        return rows

    def plays_on(self, simulator: Simulator) -> bool:
        return self.blueprint.plays_on(simulator)

    def start(self, episodes: int, seed: int) -> Memory:
        return self.blueprint.start(episodes, seed)

    def mix(self, turn: Turn, memory: Memory) -> tuple[Mixes, Memory]:
        is_live = isinstance(turn.simulator, OpenSpielStates)
        rows = self._searched(native_states(self.game, turn.states.tolist()) if is_live else turn.states)
        chances, (earlier, there) = rows[turn.at], turn.only(rows.sum(axis=1) == 0)
        if len(there):
            mixes, memory = self.blueprint.mix(earlier, memory)
            chances[there] = mixes.spread(self.game.num_actions)[mixes.row]
        return Mixes(chances, np.arange(len(chances))), memory

    def observe(self, turn: Turn, actions: Integers, memory: Memory) -> Memory:
        return self.blueprint.observe(turn, actions, memory)

    def _searched(self, states: States) -> Floats:
        """[n, A], and 0 where play is in no subgame."""
        assert self.game.native is not None
        simulator, keys = self.game.native.simulator, self._subgames.keys(states)
        legal, inside = simulator.legal(states), np.flatnonzero(keys[:, 0])
        rows, asked = np.zeros(legal.shape), np.column_stack([simulator.player(states), keys])[inside]
        distinct, which = np.unique(asked, axis=0, return_inverse=True)
        for number, (player, *key) in enumerate(distinct.tolist()):
            own, (table, first) = inside[which.ravel() == number], self._solution(tuple(key), player)
            places = self._subgames.rooted(tuple(key))[0].locate(states[own])
            shifted = np.where(places.first == FORCED, FORCED, places.first - first)
            rows[own] = look_up(table, places._replace(first=shifted), legal[own])
        return rows

    def _solve(self, key: Key, player: int) -> tuple[Singles, int]:
        """The player's part of the form's table, and where that starts."""
        form, number = self._subgames.rooted(key)
        (blueprint, trunk), section = self._blueprint_on(form), form.section(number)
        play, own = played(section, blueprint(Visit(number, section)), trunk), own_slots(section, player)
        table = resolve(section, play, player, self.iterations)[own].astype(np.float32)
        return table, int(form.first_slot[number]) + own.start

    def _ask_blueprint(self, form: Form) -> tuple[Strategy, Play]:
        return (strategy := strategy_on(form, self.blueprint)), in_trunk(form, strategy)
