"""Liar's dice: the dice under a player's cup, and bids as they are spoken."""

from itertools import islice

import pyspiel

from rpg.viewing.displays.display import Display, Row, chance_outcomes, decisions, text
from rpg.viewing.moves import Move

_FACES = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")


class LiarsDice(Display):
    def __init__(self, game: pyspiel.Game) -> None:
        given, start = game.get_parameters(), game.new_initial_state()
        self._counts = [given.get(f"numdice{seat}", given["numdice"]) for seat in range(game.num_players())]
        self._wild = given["dice_sides"]
        bids = (start.action_to_string(0, bid).split("-") for bid in range(game.num_distinct_actions() - 1))
        self._bids = [(int(count), int(face)) for count, face in bids]
        self._names = [*(_spoken(*bid) for bid in self._bids), "Liar"]

    def rows(self, state: pyspiel.State, seat: int) -> list[Row]:
        rolled = (outcome + 1 for outcome in chance_outcomes(state))
        cups = [sorted(islice(rolled, count)) for count in self._counts]
        rows = [Row("Dice", "dice", tuple(map(str, cups[seat])))]
        if state.is_terminal():
            for player, cup in enumerate(cups):
                rows += [Row(f"Player {player} shows", "dice", tuple(map(str, cup)))] * (player != seat)
            _, face = self._bids[state.history()[-2]]
            count = sum(die in (face, self._wild) for cup in cups for die in cup)
            rows.append(text("With wilds", _spoken(count, face)))
        return [*rows, text("Wild", self._wild)]

    def moves(self, state: pyspiel.State, seat: int) -> list[Move]:
        return [Move(player, self._names[action]) for player, action in decisions(state)]

    def action(self, state: pyspiel.State, action: int) -> str:
        return self._names[action]


def _spoken(count: int, face: int) -> str:
    if face > len(_FACES):
        return f"{count} × {face}"
    return f"{count} {_FACES[face - 1]}{'' if count == 1 else 'es' if face == 6 else 's'}"
