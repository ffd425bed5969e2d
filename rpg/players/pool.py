"""Several players as one: in each episode, each seat is played by a member that is drawn by its weight."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyspiel
from numpy.typing import ArrayLike

from envs.arrays import Floats, Integers, Mask
from envs.errors import NotExact, require
from envs.sampling.draws import derive_seed
from envs.sampling.lineup import EVERY_SEAT
from envs.sampling.player import Memory, Mixes, Player, Turn
from envs.sampling.rows import stacked
from envs.sampling.survey import hides_chance
from envs.simulator import Simulator
from envs.tree import exact
from rpg.players.policy import Policy, TablePolicy, checked_mixes

_STREAM = 2**41  # among the seeds that a rollout's players derive


def pool_of(members: Sequence[Player], weights: ArrayLike) -> Player:
    """A policy, if they all are. `weights` are [members], or [seats, members]."""
    seats = members[0].game.num_players
    is_policy = all(isinstance(each, Policy) and len(each.seated) == seats for each in members)
    return (Mixture if is_policy else Pool)(members, weights)


class Pool(Player):
    def __init__(self, members: Sequence[Player], weights: ArrayLike) -> None:
        self.game, self.members = members[0].game, list(members)
        shares = np.broadcast_to(np.asarray(weights, np.float64), (self.game.num_players, len(members)))
        self.weights: Floats = shares / shares.sum(axis=1, keepdims=True)
        seats = sorted(set.intersection(*(set(each.seated) for each in members)))
        require(seats, f"The members of the pool have no seat in common. {EVERY_SEAT}")
        for member in members:
            listeners = [id(each) for each in member.seated.values() if each.listens]
            is_apart = len(listeners) == len(set(listeners))
            require(is_apart, f"In a pool, one bot cannot follow the play for several seats. {EVERY_SEAT}")
        self.is_slow = any(each.is_slow for each in members)
        self._seated = {seat: _Drawn(seat, members, self.weights[seat]) for seat in seats}

    @property
    def seated(self) -> Mapping[int, Player]:
        return self._seated


class Mixture(Pool, Policy):
    """It plays as the policy that weighs each member by how often that one comes to the infostate (Kuhn)."""

    members: list[Policy]  # type: ignore[assignment]

    @property
    def seated(self) -> Mapping[int, Player]:
        return dict.fromkeys(self._seated, self)

    def plays_on(self, simulator: Simulator) -> bool:
        return all(each.plays_on(simulator) for each in self._seated.values())

    def start(self, episodes: int, seed: int) -> dict[int, "_Draws"]:
        """In play, drawing a member is the same as weighing them all, and far quicker."""
        return {seat: each.start(episodes, seed) for seat, each in self._seated.items()}

    def mix(self, turn: Turn, memory: dict[int, "_Draws"]) -> tuple[Mixes, Memory]:
        parts = {seat: turn.only(turn.player == seat) for seat in np.unique(turn.player).tolist()}
        found = [
            (self._seated[seat].mix(own, memory[seat])[0], there) for seat, (own, there) in parts.items()
        ]
        return _joined(turn, found), memory

    def observe(self, turn: Turn, actions: Integers, memory: dict[int, "_Draws"]) -> Memory:
        for seat in np.unique(turn.player).tolist():
            own, there = turn.only(turn.player == seat)
            self._seated[seat].observe(own, actions[there], memory[seat])
        return memory

    @property
    def used(self) -> list[tuple[Policy, Floats]]:
        """The members that ever play, each with its weights [seats]."""
        return [(each, own) for each, own in zip(self.members, self.weights.T, strict=True) if own.any()]

    def strategy(self) -> Floats:
        return self._table.strategy()

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        if self.game.has_tree:
            return self._table.probabilities(states)
        if hides_chance(self.game):
            raise NotExact(
                f"{self.game.name} cannot replay a state's past, which a mixture's probabilities depend on.",
                "It can play matches, as in `rpg eval --against`, and be trained against.",
            )
        return np.array([self._at(state) for state in states])

    @cached_property
    def _table(self) -> TablePolicy:
        tree = self.game.tree
        reached, plain = np.zeros((2, *tree.legal.shape))
        for member, weights in self.used:
            strategy, weight = member.strategy(), weights[tree.infostate_player, None]
            reached += weight * tree.to_rows(exact.realization(tree, strategy))
            plain += weight * tree.to_rows(strategy)
        return TablePolicy(self.game, tree.from_rows(_in_proportion(reached, plain)))

    def _at(self, state: pyspiel.State) -> Floats:
        seat, root = state.current_player(), self.game.spiel.new_initial_state()
        replayed, decisions, actions = root.clone(), [], []
        for action in state.history():
            if replayed.current_player() == seat:
                decisions.append(replayed.clone())
                actions.append(action)
            replayed.apply_action(action)
        reached, plain = np.zeros((2, 1, self.game.num_actions))
        for member, weights in self.used:
            mixes = checked_mixes(member, [*decisions, state])
            reached += weights[seat] * mixes[np.arange(len(actions)), actions].prod() * mixes[-1]
            plain += weights[seat] * mixes[-1]
        found: Floats = _in_proportion(reached, plain)[0]
        return found


def _in_proportion(reached: Floats, plain: Floats) -> Floats:
    """Where no member ever comes, their weights alone decide."""
    rows = np.where(reached.any(axis=1, keepdims=True), reached, plain)
    return rows / rows.sum(axis=1, keepdims=True)


class _Draws(NamedTuple):
    member: Integers  # in each episode
    memories: list[Memory]  # each member's


class _Drawn(Player):
    """A pool in one seat."""

    def __init__(self, seat: int, members: Sequence[Player], weights: Floats) -> None:
        self.game, self._seat, self._weights = members[0].game, seat, weights[weights > 0]
        self._players = [each.seated[seat] for each, weight in zip(members, weights, strict=True) if weight]
        self.listens = any(each.listens for each in self._players)
        self.is_slow = any(each.is_slow for each in self._players)
        self.at_once = min((each.at_once for each in self._players if each.at_once), default=None)

    def plays_on(self, simulator: Simulator) -> bool:
        return all(each.plays_on(simulator) for each in self._players)

    def start(self, episodes: int, seed: int) -> _Draws:
        rng = np.random.default_rng(seed := derive_seed(seed, _STREAM, self._seat))
        member = rng.choice(len(self._players), episodes, p=self._weights)
        return _Draws(member, [each.start(episodes, seed) for each in self._players])

    def mix(self, turn: Turn, memory: _Draws) -> tuple[Mixes, _Draws]:
        found = []
        for number, own, there in _by_member(turn, memory):
            mixes, memory.memories[number] = self._players[number].mix(own, memory.memories[number])
            found.append((mixes, there))
        return _joined(turn, found), memory

    def observe(self, turn: Turn, actions: Integers, memory: _Draws) -> _Draws:
        if any(each is not None for each in memory.memories):
            for number, own, there in _by_member(turn, memory):
                player = self._players[number]
                if player.listens or (own.player == self._seat).all():
                    memory.memories[number] = player.observe(own, actions[there], memory.memories[number])
        return memory


def _joined(turn: Turn, parts: Sequence[tuple[Mixes, Mask | Integers]]) -> Mixes:
    """Each part comes with the episodes that it is for."""
    row, first = np.empty(len(turn.episode), np.int64), 0
    for mixes, there in parts:
        row[there], first = first + mixes.row, first + len(mixes.chances)
    narrow: list[Any] = [mixes.narrowed() for mixes, _ in parts]
    return Mixes(stacked([x.chances for x in narrow]), row, stacked([x.choices for x in narrow]))


def _by_member(turn: Turn, memory: _Draws) -> Iterator[tuple[int, Turn, Mask]]:
    """Each member's part of the turn, and which of the turn's episodes that is."""
    member = memory.member[turn.episode]
    for number in np.unique(member).tolist():
        there = member == number
        kept, at = np.unique(turn.at[there], return_inverse=True)
        states = turn.states.take(kept, axis=0)
        yield number, Turn(turn.simulator, states, turn.player[kept], turn.episode[there], at), there
