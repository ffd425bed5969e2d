"""A game whose whole tree is written out: what every file reader makes."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyspiel

from envs.arrays import Floats

MAX_NODES = 2_000_000
MAX_DEPTH = 100_000
MAX_PLAYERS = 20
MAX_SHARED_LABELS = 256  # A mask has a column for each action id, so ids must not grow with the game.

CHANCE = int(pyspiel.PlayerId.CHANCE)
TERMINAL = int(pyspiel.PlayerId.TERMINAL)


@dataclass(frozen=True, slots=True, eq=False)
class InformationSet:
    """Nodes that their player cannot tell apart."""

    player: int
    name: str = ""
    actions: tuple[str, ...] = ()
    probabilities: tuple[float, ...] = ()  # Chance only.


LEAF = InformationSet(TERMINAL)


Places = dict[int, int]  # Action id -> its place in the information set's `actions`; ids ascend.


@dataclass(frozen=True, eq=False)
class ExplicitTree:
    """Node 0 is the root, and the action in place k leads from node n to node first_child[n] + k."""

    sets: Sequence[InformationSet]  # [nodes]; LEAF where the game ends
    first_child: Sequence[int]  # [nodes]
    parent: Sequence[int]  # [nodes]
    payoffs: Floats  # [nodes, players]; zero at inner nodes
    places: Mapping[InformationSet, Places]  # every set but LEAF
    depth: int

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # OpenSpiel clones a Python state by deep-copying its attributes.


def ids_by_place(sets: Collection[InformationSet]) -> dict[InformationSet, Places]:
    """Number each set's actions from 0."""
    shared = {size: {k: k for k in range(size)} for size in {len(each.actions) for each in sets}}
    return {each: shared[len(each.actions)] for each in sets}


def ids_by_label(sets: Collection[InformationSet]) -> dict[InformationSet, Places]:
    """Number the players' action labels as they first appear, as OpenSpiel does, so that policies carry over.

    Unlike there, a label that one set repeats gets a new id each time, so that no branch is lost.
    """
    ids: dict[tuple[str, int], int] = {}
    shared: dict[tuple[str, ...], Places] = {}
    decisions = [each for each in sets if each.player != CHANCE]
    for labels in dict.fromkeys(each.actions for each in decisions):
        seen: Counter[str] = Counter()
        places = {}
        for place, label in enumerate(labels):
            seen[label] += 1
            places[ids.setdefault((label, seen[label]), len(ids))] = place
        if len(ids) > MAX_SHARED_LABELS:
            return ids_by_place(sets)
        shared[labels] = dict(sorted(places.items()))
    return ids_by_place(sets) | {each: shared[each.actions] for each in decisions}


def normal_form_tree(strategies: Sequence[Sequence[str]], payoffs: Floats) -> ExplicitTree:
    """Players choose in turn without seeing earlier choices; payoffs[a0, a1, ..., player].

    The information sets are named as in OpenSpiel's turn-based form, so policies carry over to it.
    """
    sets: list[InformationSet] = []
    first_child: list[int] = []
    parent = [0]
    width = 1
    for player, actions in enumerate(strategies):
        name = f"Current player: {player}\nObserving player: {player}. Non-terminal"
        level = range(len(sets), len(sets) + width)
        sets += [InformationSet(player, name, tuple(actions))] * width
        first_child += range(level.stop, level.stop + width * len(actions), len(actions))
        parent += [node for node in level for _ in actions]
        width *= len(actions)
    node_payoffs = np.pad(payoffs.reshape(width, len(strategies)), ((len(sets), 0), (0, 0)))
    places = ids_by_place(set(sets))
    sets += [LEAF] * width
    first_child += [0] * width
    return ExplicitTree(sets, first_child, parent, node_payoffs, places, len(strategies))
