"""What a display is, and the parts that the terminal and the page draw."""

from abc import ABC, abstractmethod
from typing import Literal, NamedTuple

import pyspiel

from envs.tree.spiel.quirks import action_name
from rpg.viewing.moves import Move

UNSEEN = "?"


class Row(NamedTuple):
    """A square or hexagonal board has an item for each of its rows, with x, o or . for each cell."""

    label: str
    kind: Literal["text", "cards", "dice", "squares", "hexagons"]
    items: tuple[str, ...]


def text(label: str, words: object) -> Row:
    return Row(label, "text", (str(words),))


class Display(ABC):
    """Until the game ends, it shows a seat nothing that the seat does not know."""

    @abstractmethod
    def rows(self, state: pyspiel.State, seat: int) -> list[Row]:
        """At a decision, or at the end, where it adds whatever the players then turn over."""

    def moves(self, state: pyspiel.State, seat: int) -> list[Move]:
        return []

    def action(self, state: pyspiel.State, action: int) -> str:
        return action_name(state, state.current_player(), action)


def decisions(state: pyspiel.State) -> list[tuple[int, int]]:
    """Each player's action so far, with the player."""
    return [(move.player, move.action) for move in state.full_history() if move.player >= 0]


def chance_outcomes(state: pyspiel.State) -> list[int]:
    return [move.action for move in state.full_history() if move.player < 0]
