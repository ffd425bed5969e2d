"""How the page shows each infostate: by the game's display, or else in the game's own words."""

from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Any

import pyspiel

from envs.tree.spiel.quirks import action_name
from rpg.viewing.displays.display import Display
from rpg.viewing.moves import EARLIER, MOVES_KEPT, KnownMoves, Move


def label_states(display: Display | None, states: Iterable[tuple[int, pyspiel.State]]) -> dict[str, Any]:
    """From each infostate's number, with a state in it."""
    rows, moves, actions = _Numbers(), _Numbers(), _Numbers()
    found: dict[int, tuple[list[int], ...]] = {}
    for infostate, state in states:
        seat, legal = state.current_player(), state.legal_actions()
        if display is None:
            found[infostate] = [], [], actions.of(action_name(state, seat, action) for action in legal)
            continue
        made = display.moves(state, seat)
        found[infostate] = (
            rows.of(display.rows(state, seat)),
            moves.of([Move(EARLIER, None)] * (len(made) > MOVES_KEPT) + made[-MOVES_KEPT:]),
            actions.of(display.action(state, action) for action in legal),
        )
    listed = [found[infostate] for infostate in sorted(found)]
    return {
        "rows": rows.table([each[0] for each in listed]),
        "moves": moves.table([each[1] for each in listed]),
        "actions": actions.table([each[2] for each in listed]),
    }


def label_tree(known: KnownMoves, first_sequence: list[int]) -> dict[str, Any]:
    """A game without a display still has the moves that its tree reveals."""
    actions = _Numbers()
    names = [actions.of(known.action_names[start:end]) for start, end in pairwise(first_sequence)]
    return {
        "rows": _Numbers().table([[] for _ in names]),
        "moves": {"distinct": known.moves, "at": known.at_infostates()},
        "actions": actions.table(names),
    }


def actions_at(labels: dict[str, Any], infostate: int) -> list[str]:
    return [labels["actions"]["distinct"][number] for number in labels["actions"]["at"][infostate]]


class _Numbers:
    """Each distinct item is stored once, so that the page of a large game stays small."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}

    def of(self, items: Iterable[Hashable]) -> list[int]:
        return [self._numbers.setdefault(item, len(self._numbers)) for item in items]

    def table(self, at_infostates: list[list[int]]) -> dict[str, Any]:
        return {"distinct": list(self._numbers), "at": at_infostates}
