"""Phantom boards: a player sees only the cells that they have tried."""

from dataclasses import dataclass
from typing import Literal

import pyspiel

from rpg.viewing.displays.display import Display, Row, decisions, text
from rpg.viewing.moves import Move

_MARKS = "xo"


@dataclass(frozen=True)
class PhantomBoard(Display):
    kind: Literal["squares", "hexagons"]
    height: int
    width: int
    aims: tuple[str, str]  # of each player
    counts_turns: bool  # whether a player is told of the other's tries

    def rows(self, state: pyspiel.State, seat: int) -> list[Row]:
        tries, owners = decisions(state), _owners(state)
        seen = {cell: owners[cell] for player, cell in tries if player == seat}
        rows = [self._board("Board", seen), text("Plays", f"{_MARKS[seat]}, {self.aims[seat]}")]
        return [*rows, self._board("Whole board", owners)] if state.is_terminal() else rows

    def moves(self, state: pyspiel.State, seat: int) -> list[Move]:
        owners, moves = _owners(state), []
        for player, cell in decisions(state):
            if player == seat:
                moves.append(Move(seat, self.action(state, cell) + " (taken)" * (owners[cell] != seat)))
            elif self.counts_turns:
                moves.append(Move(player, None))
        return moves

    def action(self, state: pyspiel.State, action: int) -> str:
        row, column = divmod(action, self.width)
        return f"{chr(ord('a') + column)}{row + 1}"

    def _board(self, label: str, owners: dict[int, int]) -> Row:
        cells = "".join(_MARKS[owners[i]] if i in owners else "." for i in range(self.height * self.width))
        return Row(
            label, self.kind, tuple(cells[i : i + self.width] for i in range(0, len(cells), self.width))
        )


def _owners(state: pyspiel.State) -> dict[int, int]:
    """A cell belongs to whoever tried it first."""
    return {cell: player for player, cell in reversed(decisions(state))}


def tic_tac_toe(game: pyspiel.Game) -> PhantomBoard:
    counts_turns = game.get_parameters()["obstype"] == "reveal-numturns"
    return PhantomBoard("squares", 3, 3, ("for three in a row",) * 2, counts_turns)


def dark_hex(game: pyspiel.Game) -> PhantomBoard:
    given, aims = game.get_parameters(), ("to join top and bottom", "to join left and right")
    counts_turns = given["obstype"] == "reveal-numturns"
    return PhantomBoard("hexagons", given["num_rows"], given["num_cols"], aims, counts_turns)
