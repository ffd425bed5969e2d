"""Asking a network at each turn of many episodes: the rows that it reads, and what it remembers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from envs.arrays import Indices, Integers, Keys, Mask, Singles
from envs.game import Game
from envs.inputs.actions import NO_ACTION, action_codes
from envs.inputs.encoding import Encoding
from envs.sampling.batch import NO_ROW, Actor, Layout, Query
from envs.sampling.draws import extend_histories
from envs.sampling.grouping import distinct
from envs.sampling.player import Turn
from envs.sampling.rows import as_bytes, picked, row_keys

MANY_ACTIONS = 256  # beyond this, a match or a responder scores only the legal ones


def uniform_actor(features: Singles, legal: Mask, **context: Any) -> tuple[Singles, Singles]:
    policy = legal / legal.sum(axis=1, keepdims=True, dtype=np.float32)
    return policy, policy


class Answer(NamedTuple):
    """The distinct rows of a turn."""

    features: Singles
    legal: Mask
    choices: Indices | None
    player: Indices
    key: Keys
    parent_key: Keys | None  # of the player's previous row; 0 at their first
    policy: Singles


def gathered(answers: Sequence[Answer], keys: Keys) -> tuple[dict[str, Any], Indices]:
    """The distinct rows of many turns as the fields of a `Batch`, and the row that has each of `keys`."""
    plies = zip(Answer._fields, zip(*answers, strict=True), strict=True)
    ascending, first, rank = distinct(np.concatenate([*(each.key for each in answers), keys]))
    rows = {name: picked(parts, first) for name, parts in plies if parts[0] is not None}
    if (earlier := rows.pop("parent_key", None)) is not None:
        rows["parent"] = np.where(earlier == 0, NO_ROW, np.searchsorted(ascending, earlier)).astype(np.int32)
    return rows, rank[len(rank) - len(keys) :].astype(np.int32)


class Asking:
    def __init__(self, game: Game, layout: Layout, episodes: int) -> None:
        self._game, self._layout = game, layout
        # What each player has of their previous turn, by episode and seat.
        slots = episodes * game.num_players if layout.memory else 0
        self._key, self._action = np.zeros(slots, np.int64), np.full(slots, NO_ACTION)
        self._state = np.zeros((slots, layout.memory), np.float32)

    def __call__(self, actor: Actor, encoding: Encoding, turn: Turn) -> tuple[Answer, Singles, Integers]:
        """The rows, the mix that an explorer plays there, and each episode's row."""
        (simulator, states, player, _, at), layout = turn, self._layout
        read = simulator.reader(encoding)
        assert read is not None
        features = as_bytes(read(states, player)) if layout.as_bytes else read(states, player)
        legal, choices = simulator.legal_columns(states) if layout.narrow else (simulator.legal(states), None)
        query = Query(features, legal, choices)
        if layout.memory:
            return self._ask_with_memory(actor, query, turn)
        keys, first, row = distinct(row_keys(features, legal, choices))
        return *_answer(actor, query.only(first), player[first], keys), row[at]

    def _ask_with_memory(self, actor: Actor, query: Query, turn: Turn) -> tuple[Answer, Singles, Integers]:
        slots, slot = self._slots(turn), np.empty(len(turn.states), np.int64)
        slot[turn.at] = slots  # episodes that share a state share their past
        features = np.hstack([query.features, action_codes(self._action[slot], self._game.num_actions)])
        extend_histories(keys := row_keys(features, query.legal, query.choices), self._key[slot])
        keys, first, row = distinct(keys)
        state, row = self._state.take(slot[first], axis=0), row[turn.at]
        query = query._replace(features=features).only(first)._replace(state=state)
        rows, exploring = _answer(actor, query, turn.player[first], keys, self._key[slot[first]])
        self._key[slots], self._state[slots] = keys[row], state.take(row, axis=0)
        return rows, exploring, row

    def note(self, turn: Turn, actions: Integers) -> None:
        """The actions that were taken at that turn."""
        if self._layout.memory:
            self._action[self._slots(turn)] = actions

    def _slots(self, turn: Turn) -> Integers:
        return turn.episode * self._game.num_players + turn.player[turn.at]


def _answer(
    actor: Actor, query: Query, player: Integers, keys: Keys, parent_keys: Keys | None = None
) -> tuple[Answer, Singles]:
    policy, exploring = query.put_to(actor)
    return Answer(*query[:3], player.astype(np.int32), keys, parent_keys, policy), exploring
