"""Functions, dicts and OpenSpiel's one-seat policies, measured against OpenSpiel's own algorithms."""

import numpy as np
import pyspiel
import pytest
import torch
from open_spiel.python import policy as spiel_policy
from open_spiel.python.algorithms import best_response, expected_game_score, exploitability

import rpg

KUHN, KUHN_3 = "kuhn_poker", "kuhn_poker(players=3)"
QUIET = {"progress": False}


def random_table(name, seed=0):
    table = spiel_policy.TabularPolicy(pyspiel.load_game(name))
    weights = np.random.default_rng(seed).random(table.legal_actions_mask.shape) * table.legal_actions_mask
    table.action_probability_array[:] = weights / weights.sum(axis=1, keepdims=True)
    return table


def as_dict(table, players=(0, 1)):
    states = (state for state in table.states if state.current_player() in players)
    return {state.information_state_string(): table.action_probabilities(state) for state in states}


ANSWERS = {
    "dict": lambda mix: mix,
    "pairs": lambda mix: list(mix.items()),
    "legal actions": lambda mix: list(mix.values()),
    "all actions": lambda mix: np.array([mix.get(action, 0.0) for action in range(3)]),
    "tensor": lambda mix: torch.tensor([mix.get(action, 0.0) for action in range(3)]),
}


@pytest.fixture(scope="module")
def leduc():
    table = random_table("leduc_poker")
    return as_dict(table), pyspiel.nash_conv(table.game, spiel_policy.python_policy_to_pyspiel_policy(table))


@pytest.mark.parametrize("form", ANSWERS)
def test_a_function_and_a_dict_have_openspiels_nash_conv(leduc, form):
    entries = {name: ANSWERS[form](mix) for name, mix in leduc[0].items()}
    for source in (entries, lambda state: entries[state.information_state_string()]):
        assert rpg.evaluate(source, "leduc_poker")["nash_conv"] == pytest.approx(leduc[1], abs=1e-5)


def test_a_function_may_name_one_action_and_play_on_with_its_state():
    def bet(state):
        state.apply_action(0)
        return 1

    always = spiel_policy.TabularPolicy(pyspiel.load_game(KUHN))
    always.action_probability_array[:] = [0, 1]
    assert rpg.evaluate(bet, KUHN)["nash_conv"] == pytest.approx(
        exploitability.nash_conv(always.game, always)
    )


def test_a_dict_of_a_simultaneous_game_has_that_games_own_strings():
    state = pyspiel.load_game("matrix_rps").new_initial_state()
    rock_and_paper = {(seat, state.information_state_string(seat)): seat for seat in (0, 1)}
    assert rpg.evaluate(rock_and_paper, "matrix_rps")["values"] == [-1, 1]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (lambda state: [0.5, 0.6], "sum to 1"),
        (lambda state: [1.5, -0.5], "0 or more"),
        (lambda state: [np.nan, 1], "sum to 1"),
        (lambda state: {0: 0.5, 7: 0.5}, "Action 7 is illegal"),
        (lambda state: [1, 0, 0], "Give a dict from actions"),
        (lambda state: None, "answered None"),
        (lambda state: {"bet": 1.0}, "Give a dict from actions"),
        (lambda state: int(state.history()[1 - state.current_player()] == 1), "only what that player knows"),
        ({"0": 1}, "no entry for player"),
    ],
)
def test_a_wrong_answer_is_refused(source, words):
    with pytest.raises(rpg.InputError, match=words):
        rpg.evaluate(source, KUHN)


def test_a_reference_names_a_function_or_a_policy_class(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import rpg\n"
        "def bet(state): return {1: 1.0}\n"
        "class Pass(rpg.Policy):\n"
        "    def probabilities(self, states): return __import__('numpy').tile([1.0, 0.0], (len(states), 1))\n"
    )
    found = cli("eval", "mine.py:bet", "--against", "mine.py:Pass", "--game", KUHN, "--json").json
    assert found["returns"] == pytest.approx([1, 1])
    assert cli("eval", "mine.py:bet").refused("--game")


def one_seat(kind, table, seat):
    if kind == "python":
        return best_response.BestResponsePolicy(table.game, seat, table)
    if kind == "c++":
        return best_response.CPPBestResponsePolicy(table.game, seat, table)
    other = random_table(KUHN, seed=1)
    if kind == "dict":
        return as_dict(other, [seat])
    return pyspiel.TabularPolicy({key: list(mix.items()) for key, mix in as_dict(other, [seat]).items()})


@pytest.mark.parametrize("seat", [0, 1])
@pytest.mark.parametrize("kind", ["python", "c++", "dict", "c++ table"])
def test_a_policy_for_one_seat_leaves_the_other_open(kind, seat):
    table, root = random_table(KUHN), pyspiel.load_game(KUHN).new_initial_state()
    theirs = one_seat("python", table, seat) if kind in ("python", "c++") else random_table(KUHN, seed=1)
    earned = expected_game_score.policy_value(root, [theirs, table][:: 1 - 2 * seat])[1 - seat]
    found = rpg.evaluate(table, KUHN, against=one_seat(kind, table, seat))
    assert found["returns"][seat] is None
    assert found["return"] == found["returns"][1 - seat] == pytest.approx(earned)


def test_a_list_or_a_function_of_the_seat_fills_every_seat():
    table = random_table(KUHN)
    both = [one_seat("python", table, seat) for seat in (0, 1)]
    for against in (both, dict(enumerate(both)), both.__getitem__):
        found = rpg.evaluate(table, against=against)
        assert found["return"] == pytest.approx(-exploitability.exploitability(table.game, table))
    with pytest.raises(rpg.InputError, match="made for another"):
        rpg.evaluate(table, against=both[::-1])


def test_too_few_seats_and_a_mere_gap_are_refused():
    table = random_table(KUHN_3)
    with pytest.raises(rpg.InputError, match=r"only seats \[1\]"):
        rpg.evaluate(table, against=best_response.BestResponsePolicy(table.game, 1, table))
    with_a_gap = {key: mix for key, mix in as_dict(random_table(KUHN)).items() if key != "0p"}
    with pytest.raises(rpg.InputError, match=r"no entry .* '0p'"):
        rpg.evaluate("uniform", KUHN, against=with_a_gap)


def test_a_sampled_match_and_an_environment_keep_to_the_open_seat():
    table, treeless = random_table(KUHN), rpg.load_game(KUHN, max_nodes=10)
    response = one_seat("python", table, 0)
    exact = rpg.evaluate(table, against=response)
    sampled = rpg.evaluate(table, treeless, against=response, episodes=5_000, **QUIET)
    assert sampled["returns"][0] is None
    assert sampled["return"] == pytest.approx(exact["return"], abs=2 * sampled["ci95"])
    assert rpg.make_gym_env(KUHN, response, seat=None).reset(seed=0)[1]["seat"] == 1
    with pytest.raises(rpg.InputError, match="not open"):
        rpg.make_gym_env(KUHN, response, seat=0)


def test_a_reference_names_a_dict_or_a_ready_opponent(cli, tmp_path):
    (tmp_path / "ready.py").write_text(
        "import pyspiel\n"
        "from open_spiel.python.algorithms.best_response import BestResponsePolicy\n"
        "from open_spiel.python.policy import TabularPolicy\n"
        "game = pyspiel.load_game('kuhn_poker')\n"
        "responder = BestResponsePolicy(game, 1, TabularPolicy(game))\n"
        "passive = {card + moves: [1.0, 0.0] for card in '012' for moves in ('', 'p', 'b', 'pb')}\n"
    )
    assert cli("eval", "ready.py:passive", "--game", KUHN, "--json").json["gains"] == pytest.approx([1, 1])
    found = cli("eval", "uniform", "--against", "ready.py:responder", "--game", KUHN, "--json").json
    assert found["returns"] == [pytest.approx(-5 / 12), None]
    assert cli("train", "--game", KUHN, "--network", "ready.py:passive").refused("a class or a function")


def test_no_kind_of_policy_may_see_the_other_card():
    def cheat(state):
        return int(state.history()[1 - state.current_player()] == 1)

    class Cheat(rpg.Policy):
        def probabilities(self, states):
            return np.eye(2)[[cheat(state) for state in states]]

    class SpielCheat:
        def action_probabilities(self, state):
            return {cheat(state): 1.0}

    for against in ([cheat, cheat], Cheat, SpielCheat()):
        with pytest.raises(rpg.InputError, match="only what that player knows"):
            rpg.evaluate("uniform", KUHN, against=against)


def test_a_policy_in_single_precision_can_act():
    class Single(rpg.Policy):
        def probabilities(self, states):
            return np.tile(np.float32([0.1, 0.9]), (len(states), 1))

    policy = Single(rpg.load_game(KUHN))
    state = policy.game.spiel.new_initial_state().child(0).child(1)
    assert policy.act(state) in (0, 1) and policy.to_bot(0).step(state) in (0, 1)
