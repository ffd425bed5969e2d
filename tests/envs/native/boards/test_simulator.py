import numpy as np
import pyspiel
import pytest
from support.native import check_simulator, random_line

from envs.native.registry import native_game

HEX_BOARDS = [(2, 2), (2, 3), (3, 2), (2, 4), (4, 2), (3, 3)]
BOARDS = [
    "phantom_ttt",
    "phantom_ttt(gameversion=abrupt)",
    *(f"dark_hex(num_rows={r},num_cols={c},gameversion={v})" for r, c in HEX_BOARDS for v in ("cdh", "adh")),
]


@pytest.mark.parametrize("name", BOARDS)
def test_play_agrees_with_openspiel(name):
    check_simulator(name)


@pytest.mark.parametrize("name", ["phantom_ttt", "dark_hex(gameversion=adh)"])
def test_a_final_board_is_shown_as_openspiel_shows_it(name):
    game = pyspiel.load_game(name)
    simulator = native_game(game).simulator
    ends = [random_line(game, np.random.default_rng(seed))[-1] for seed in range(50)]
    for player in (0, 1):
        shown = simulator.encode(simulator.replay([end.history() for end in ends]), np.full(50, player))
        assert shown.tolist() == [end.information_state_tensor(player) for end in ends]


def test_the_overview_holds_both_players_stones_and_tries():
    simulator = native_game(pyspiel.load_game("phantom_ttt")).simulator
    rows = simulator.overview(simulator.replay([[4, 4, 0, 8]] * 2), np.array([0, 1])).reshape(2, 4, 9)
    sets = [[np.flatnonzero(cells).tolist() for cells in row] for row in rows]
    assert sets == [[[4, 8], [0], [4, 8], [0, 4]], [[0], [4, 8], [0, 4], [4, 8]]]


def test_a_board_is_known_by_its_rules():
    spellings = ["dark_hex(board_size=2)", "dark_hex(board_size=7,num_cols=2,num_rows=2)"]
    assert [native_game(pyspiel.load_game(name)).simulator.rules.cells for name in spellings] == [4, 4]


@pytest.mark.parametrize(
    "name",
    [
        "phantom_ttt(obstype=reveal-numturns)",
        "phantom_ttt_ir",
        "dark_hex_ir",
        "dark_hex(obstype=reveal-numturns)",
        "dark_hex(num_rows=2,num_cols=5)",
        "dark_hex(num_rows=1,num_cols=4)",
        "misere(game=phantom_ttt())",
    ],
)
def test_other_rules_are_left_to_openspiel(name):
    assert native_game(pyspiel.load_game(name)) is None
