"""The phantom boards that we reproduce: up to nine cells, on which a player is told nothing of the other."""

import pyspiel

from envs.native.boards.form import BoardForm
from envs.native.boards.rules import MOST_CELLS, hex_board, tic_tac_toe
from envs.native.boards.simulator import BoardSimulator
from envs.native.game import NativeGame


def recognize(game: pyspiel.Game) -> NativeGame | None:
    parameters = game.get_parameters()
    abrupt = {"classical": False, "cdh": False, "abrupt": True, "adh": True}.get(parameters["gameversion"])
    if abrupt is None or parameters["obstype"] != "reveal-nothing":
        return None
    if game.get_type().short_name == "phantom_ttt":
        rules = tic_tac_toe(abrupt=abrupt)
    else:
        rows, columns = parameters["num_rows"], parameters["num_cols"]
        if min(rows, columns) < 2 or rows * columns > MOST_CELLS:  # OpenSpiel finds no winner on one line
            return None
        rules = hex_board(rows, columns, abrupt=abrupt)
    return NativeGame(BoardSimulator(rules), lambda: BoardForm(rules))
