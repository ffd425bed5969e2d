"""The phantom boards that we reproduce: up to nine cells, on which a player is told nothing of the other."""

from functools import cached_property

import pyspiel

from envs.native.boards.form import BoardForm
from envs.native.boards.rules import MOST_CELLS, Rules, hex_board, tic_tac_toe
from envs.native.boards.simulator import BoardSimulator


class Board:
    def __init__(self, rules: Rules) -> None:
        self.rules, self.simulator = rules, BoardSimulator(rules)

    @cached_property
    def form(self) -> BoardForm:
        return BoardForm(self.rules)


def recognize(game: pyspiel.Game) -> Board | None:
    parameters = game.get_parameters()
    abrupt = {"classical": False, "cdh": False, "abrupt": True, "adh": True}.get(parameters["gameversion"])
    if abrupt is None or parameters["obstype"] != "reveal-nothing":
        return None
    if game.get_type().short_name == "phantom_ttt":
        return Board(tic_tac_toe(abrupt=abrupt))
    rows, columns = parameters["num_rows"], parameters["num_cols"]
    if min(rows, columns) < 2 or rows * columns > MOST_CELLS:  # OpenSpiel finds no winner on a single line
        return None
    return Board(hex_board(rows, columns, abrupt=abrupt))
