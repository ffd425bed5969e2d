import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.exploitability import nash_conv

from envs.files.explicit import MAX_SHARED_LABELS
from envs.files.gambit import efg
from envs.game import load_game
from envs.tree import exact
from rpg.players.policy import TablePolicy

HEAD = 'EFG 2 R "" { "A" "B" }\n'
UNLABELLED = (
    HEAD
    + """p "" 1 1 "" { "" "" } 0
p "" 2 1 "" { "" "" } 0
t "" 1 "" { 4, -4 }
t "" 2 "" { -1, 1 }
p "" 2 1 "" { "" "" } 0
t "" 3 "" { -2, 2 }
t "" 4 "" { 3, -3 }
"""
)
INSURANCE = (
    HEAD
    + """c "" 1 "" { "dry" 19/20 "flood" 0.05 } 0
p "" 1 1 "cover" { "buy" "skip" } 0
t "" 1 "" { -1 1 }
t "" 2 "" { 0 0 }
p "" 1 1 "cover" { "buy" "skip" } 0
t "" 1 "" { -1 1 }
p "" 2 1 "aid" { "skip" "help" } 0
t "" 3 "" { -10 10 }
t "" 4 "" { -4 4 }
"""
)


def uniform_values(game):
    return exact.values(game.tree, game.tree.uniform()).tolist()


@pytest.mark.parametrize("labels", ['"" ""', '"same" "same"', '"x" "y"'])
def test_labels_never_merge_actions(load, labels):
    tree = load("g.efg", UNLABELLED.replace('{ "" "" }', f"{{ {labels} }}")).tree
    equilibrium = np.array([1, 1, 0.5, 0.5, 0.4, 0.6])  # Each makes the other indifferent.
    assert exact.nash_conv(tree, equilibrium) == pytest.approx(0, abs=1e-12)
    assert exact.values(tree, equilibrium) == pytest.approx([1, -1])


def test_sets_with_one_label_stay_apart(load):
    text = UNLABELLED.replace('p "" 2 1 ""', 'p "" 2 7 ""', 1)
    assert load("g.efg", text).tree.num_infostates == 3


def test_chance_is_weighted(load):
    tree = load("g.efg", INSURANCE).tree
    assert exact.best_response_values(tree, tree.uniform())[0] == pytest.approx(0.05 * -7)


def test_inner_outcomes_add_up_and_descriptions_may_be_omitted(load):
    text = r"""EFG 2 R "A \"toll\" road" { "A" "B" } "A comment, with { and
    a second line"
    p "root" 1 5 "say \"go\"" { "a\\" "b" } 9 "toll" { -1/2, 1e1 }
    p "" 2 5 "" { "c" "d" } 9  # the toll again
    t "" 3 "" { 1 .5 } t "" 0
    p "" 2 5 0
    t "" 3 t "" 9 "toll" { -0.5 10 }
    """
    game = load("g.efg", text)
    payoffs = {
        (a, b): game.spiel.new_initial_state().child(a).child(b).returns() for a in (0, 1) for b in (2, 3)
    }
    assert payoffs == {(0, 2): [0, 20.5], (0, 3): [-1, 20], (1, 2): [0.5, 10.5], (1, 3): [-1, 20]}
    assert game.tree.names[0] == '0-0-5-say "go"'
    assert game.spiel.new_initial_state().action_to_string(0) == "a\\"


@pytest.mark.parametrize("text", [INSURANCE, pyspiel.get_kuhn_poker_efg_data()], ids=["insurance", "kuhn"])
def test_a_policy_carries_over_to_openspiels_own_reader(load, text):
    game = load("g.efg", text)
    tree = game.tree
    strategy = tree.normalize(np.random.default_rng(0).random(tree.num_sequences))
    table = {
        name: list(zip(tree.sequence_action[tree.sequences(i)], strategy[tree.sequences(i)], strict=True))
        for i, name in enumerate(tree.names)
    }
    ours = exact.nash_conv(tree, strategy)
    assert ours == pytest.approx(pyspiel.nash_conv(pyspiel.load_efg_game(text), table), abs=1e-9)
    assert ours == pytest.approx(nash_conv(game.spiel, TablePolicy(game, strategy).to_openspiel()), abs=1e-9)


def test_history_holds_action_ids(load):
    state = load("g.efg", INSURANCE).spiel.new_initial_state().child(1).child(1)
    assert state.legal_actions() == [1, 2]
    assert state.child(1).history() == [1, 1, 1]
    assert state.child(2).history() == [1, 1, 2]


def centipede(moves, label=lambda move: "take"):
    nodes = (
        f'p "" {move % 2 + 1} {move + 1} "" {{ "{label(move)}" "pass" }} 0\nt "" 1 "" {{ 1 -1 }}\n'
        for move in range(moves)
    )
    return HEAD + "".join(nodes) + 't "" 0\n'


def test_action_ids_do_not_grow_with_the_game(load):
    assert load("g.efg", centipede(MAX_SHARED_LABELS - 1, str)).num_actions == MAX_SHARED_LABELS
    assert load("g.efg", centipede(MAX_SHARED_LABELS, str)).num_actions == 2


def test_a_deep_game_needs_no_stack(load):
    assert uniform_values(load("g.efg", centipede(5_000))) == pytest.approx([1, -1])


@pytest.mark.parametrize(("limit", "words"), [("MAX_DEPTH", "moves deep"), ("MAX_NODES", "nodes")])
def test_limits(refusal, monkeypatch, limit, words):
    monkeypatch.setattr(efg, limit, 50)
    assert words in refusal("g.efg", centipede(60))


def test_rounded_chance_is_rescaled(load):
    text = (
        HEAD + 'c "" 1 "" { "" 0.333 "" 0.333 "" 0.333 } 0\n' + 'p "" 1 1 "" { "" } 0 t "" 1 "" { 3 0 }\n' * 3
    )
    assert uniform_values(load("g.efg", text)) == pytest.approx([3, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("19/20", "9/10", 2, "sum to 0.95"),
        ("19/20", "0.94", 2, "sum to 0.99"),
        ('19/20 "flood" 0.05', '1.5 "flood" -0.5', 2, "negative"),
        ("19/20", "1/0", 2, "'1/0'"),
        ("0.05", "0,05", 2, "decimals with a point"),
        ("{ 0 0 }", "{ 0,5 0,5 }", 5, "decimals with a point"),
        ("{ 0 0 }", "{ 0 }", 5, "1 payoffs for 2 players"),
        ("{ 0 0 }", "{ nan 0 }", 5, "'nan'"),
        ('2 "" { 0 0 }', '1 "" { 0 0 }', 5, "other payoffs on line 4"),
        ('2 "" { 0 0 }', "2", 5, "needs its payoffs"),
        ('2 "" { 0 0 }', '0 "" { 1 0 }', 5, "outcome 0"),
        ('2 1 "aid"', '1 1 "cover"', 8, "other actions on line 3"),
        ('2 1 "aid"', '3 1 "aid"', 8, "no player 3"),
        ('{ "skip" "help" }', "{ }", 8, "no actions"),
        ('t "" 4 "" { -4 4 }\n', "", 9, "file ends"),
        ("{ -4 4 }\n", '{ -4 4 }\nt "" 0', 11, "end of the file"),
        ('"aid"', "“aid”", 8, "straight quotes"),
        ("EFG 2", "NFG 1", 1, "EFG 2 R"),
    ],
)
def test_faults_are_refused_with_file_and_line(refusal, old, new, line, words):
    message = refusal("mine.efg", INSURANCE.replace(old, new))
    assert f"mine.efg, line {line}:" in message and words in message


def test_imperfect_recall_names_the_information_set(load):
    forgetful = UNLABELLED.replace('p "" 2 1 ""', 'p "" 1 2 "which door"')
    assert "which door" in load("mine.efg", forgetful).recall_note["imperfect_recall"]


def test_a_file_is_not_taken_for_the_game_whose_name_it_has(load):
    game = load("kuhn_poker.efg", INSURANCE)
    assert load_game("kuhn_poker").has_tree
    assert load_game(game.original).definition.format == "object"
    assert uniform_values(load_game(game.original)) == uniform_values(game)


def test_an_edited_file_is_not_read_from_the_cache(load):
    assert uniform_values(load("g.efg", UNLABELLED)) == [1, -1]
    assert uniform_values(load("g.efg", UNLABELLED.replace("4, -4", "8, -8"))) == [2, -2]


def test_an_oversized_file_is_refused_before_it_is_parsed(refusal, monkeypatch):
    monkeypatch.setattr(efg, "MAX_NODES", 50)
    assert "nodes, the limit" in refusal("g.efg", "unreadable " + centipede(60).replace("\n", " "))
