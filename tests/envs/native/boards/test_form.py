from collections import defaultdict

import numpy as np
import pyspiel
import pytest
from support.forms import check_form, check_layout, check_questions, random_table
from support.native import random_line

from envs.forms.evaluation import measure
from envs.forms.form import FORCED, Places
from envs.forms.passes import played
from envs.forms.strategies import Visit, from_table, infostate_places, look_up, uniform
from envs.game import load_game
from envs.native.registry import native_game


def native(name):
    return native_game(pyspiel.load_game(name))


@pytest.fixture(scope="module")
def tic_tac_toe():
    return native("phantom_ttt")


@pytest.mark.parametrize("rows, columns", [(2, 2), (3, 2)])
def test_an_abrupt_board_agrees_with_its_tree(rows, columns):
    check_form(f"dark_hex(num_rows={rows},num_cols={columns},gameversion=adh)")


class Walk:
    """All of OpenSpiel's histories, with an infostate for each tensor. A sequence is (infostate, action)."""

    def __init__(self, game):
        self.histories, self.following, self.endings = {}, defaultdict(dict), []
        self._visit(game.new_initial_state(), (0, 1))

    def _visit(self, state, last):
        if state.is_terminal():
            return self.endings.append((last, state.returns()))
        player = state.current_player()
        infostate = (player, np.array(state.information_state_tensor(), bool).tobytes())
        self.histories[infostate] = state.history()
        self.following[last[player]][infostate] = actions = state.legal_actions()
        for action in actions:
            sequence = (infostate, action)
            self._visit(state.child(action), (sequence, last[1]) if player == 0 else (last[0], sequence))

    def values(self, rows):
        """Each player's return, and that of a best response, from the probabilities at `histories`."""
        policy, reach, earned = dict(zip(self.histories, rows, strict=True)), {}, defaultdict(float)

        def realize(sequence, probability):
            reach[sequence] = probability
            for infostate, actions in self.following[sequence].items():
                for action in actions:
                    realize((infostate, action), probability * policy[infostate][action])

        def best(sequence):
            later = self.following[sequence].items()
            return earned[sequence] + sum(max(best((at, a)) for a in actions) for at, actions in later)

        realize(0, 1.0), realize(1, 1.0)
        for last, returns in self.endings:
            earned[last[0]] += reach[last[1]] * returns[0]
            earned[last[1]] += reach[last[0]] * returns[1]
        value = sum(reach[last[0]] * reach[last[1]] * returns[0] for last, returns in self.endings)
        return [value, -value], [best(0), best(1)]


@pytest.mark.parametrize("rows, columns", [(2, 2), (2, 3)])
def test_a_classical_board_agrees_with_a_walk_by_tensors(rows, columns):
    """OpenSpiel's strings, and so a compiled tree, would show a responder how often the other failed."""
    game = load_game(f"dark_hex(num_rows={rows},num_cols={columns})")
    board, walk = native_game(game.original), Walk(game.spiel)
    assert board.form.num_infostates == len(walk.histories)
    check_layout(board.form)
    check_questions(board.form, board.simulator, game)
    states = board.simulator.replay(list(walk.histories.values()))
    for table in (random_table(board.form, seed) for seed in range(2)):
        values, best = walk.values(look_up(table, board.form.locate(states), board.simulator.legal(states)))
        found = measure(board.form, [from_table(board.form, table)], threads=2)
        assert found.values(0) == pytest.approx(values, abs=1e-12)
        assert found.best[0] == pytest.approx(best, abs=1e-12)


def test_the_second_history_of_an_infostate_has_another_string():
    game = pyspiel.load_game("dark_hex(board_size=2)")
    section = native_game(game).form.section(0)
    everywhere, strings = np.arange(len(section.blocks.parent)), []
    for history in section.histories(everywhere) + section.other_histories(everywhere):
        state = game.new_initial_state()
        for action in history:
            state.apply_action(action)
        strings.append(state.information_state_string())
    has_landed = [("o" if "1," in string else "x") in string for string in strings]
    pairs = zip(strings[: len(everywhere)], strings[len(everywhere) :], strict=True)
    assert [first != second for first, second in pairs] == has_landed[: len(everywhere)]


@pytest.mark.parametrize(
    "name, infostates",
    [
        ("phantom_ttt", 5_990_669),
        ("dark_hex", 6_072_917),
        ("phantom_ttt(gameversion=abrupt)", 23_310_269),
        ("dark_hex(gameversion=adh)", 27_325_277),
    ],
)
def test_the_infostates_are_as_many_as_published(name, infostates):
    """Rudolph et al. (2025), "Reevaluating Policy Gradient Methods for Imperfect-Information Games"."""
    assert native(name).form.num_infostates == infostates


def test_uniform_play_of_phantom_tic_tac_toe_is_measured_as_a_walk_of_all_histories_measures_it(tic_tac_toe):
    found = measure(tic_tac_toe.form, [uniform])
    assert found.best[0] == pytest.approx([0.953125, 0.6243386243], abs=1e-10)
    # A failure only leads to another try, so this is random tic-tac-toe.
    assert found.values(0)[0] == pytest.approx((737 - 363) / 1260, abs=1e-10)


def test_every_game_ends_in_a_win_or_a_draw_however_many_threads_count(tic_tac_toe):
    form, section = tic_tac_toe.form, tic_tac_toe.form.section(0)
    reach = played(section, from_table(form, random_table(form, 0))(Visit(0, section)), None).reach
    for player in (0, 1):
        alone, shared = np.zeros((2, form.num_slots))
        section.arrivals(player, reach, alone)
        section.arrivals(player, reach, shared, threads=3)
        assert reach @ alone == pytest.approx(1, abs=1e-9) and (alone == shared).all()


def test_the_decisions_of_real_play_are_found_on_the_full_board(tic_tac_toe):
    game, simulator, form = pyspiel.load_game("phantom_ttt"), tic_tac_toe.simulator, tic_tac_toe.form
    states = [state for seed in range(400) for state in random_line(game, np.random.default_rng(seed))[:-1]]
    first = form.locate(simulator.replay([state.history() for state in states])).first
    forced = np.array([len(state.legal_actions()) == 1 for state in states])
    assert forced.any() and ((first == FORCED) == forced).all()

    section = form.section(0)
    firsts = infostate_places(section, np.arange(len(section.blocks.parent)))[0].first
    histories = section.histories(np.searchsorted(firsts, first[~forced]))
    for state, history in zip(np.array(states)[~forced], histories, strict=True):
        other = game.new_initial_state()
        for action in history:
            other.apply_action(action)
        assert other.current_player() == state.current_player()
        assert other.information_state_string() == state.information_state_string()


def test_a_thinned_strategy_has_the_policys_reach_on_average():
    form, asked = native("dark_hex(num_rows=2,num_cols=3)").form, []
    section, table = form.section(0), random_table(form, 0)
    exact = played(section, from_table(form, table)(Visit(0, section)), None).reach

    def ask(inputs):
        asked.append(len(inputs.first))
        return look_up(table, Places(inputs.first, inputs.stride), inputs.legal)[:, None]

    draws = [played(section, section.thinned(ask, 0.1, seed), None).reach for seed in range(400)]
    assert sum(asked) / len(draws) < len(section.blocks.parent) / 4
    # A draw is below the lot or has its exact reach, so its variance is at most lot × mean.
    assert (abs(np.mean(draws, axis=0) - exact) <= 5 * np.sqrt(0.1 * exact / 400) + 1e-3).all()
    np.testing.assert_allclose(played(section, section.thinned(ask, 1e-30, 0), None).reach, exact, atol=5e-3)
