import pyspiel
import pytest
from open_spiel.python.games import kuhn_poker
from support.matrices import PENNIES, SKEWED, WRAPPINGS, as_efg, matrix

import rpg
from envs import game as game_module

MAKERS = {
    **WRAPPINGS,
    "efg": as_efg,
    "cached": lambda payoffs: pyspiel.convert_to_cached_tree(as_efg(payoffs)),
}


def uniform(game):
    return rpg.evaluate("uniform", game)["nash_conv"]


def solved(game, folder):
    return rpg.solve(game, "cfr", iterations=3, out=folder, progress=False)


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_neither_the_cache_nor_a_run_takes_one_matrix_for_another(make, tmp_path):
    assert (uniform(make(PENNIES)), uniform(make(SKEWED))) == (0, 4)
    result = solved(make(SKEWED), tmp_path)
    assert rpg.evaluate(tmp_path, make(SKEWED))["nash_conv"] == result["nash_conv"]
    assert rpg.solve(make(SKEWED), resume=tmp_path, iterations=5, progress=False)["iterations"] == 5
    for other in (make(PENNIES), make([[9, 0], [0, 1 + 1e-9]]), "matrix_mp"):
        with pytest.raises(rpg.InputError, match="a game that match"):
            rpg.load_policy(tmp_path, other)
    for attempt in (lambda: rpg.load_policy(tmp_path), lambda: uniform(result["game"])):
        with pytest.raises(rpg.InputError, match=r"Python object|Unknown game"):
            attempt()


def test_a_built_in_games_run_is_refused_for_a_namesake(tmp_path):
    solved("matrix_mp", tmp_path)
    assert rpg.load_policy(tmp_path, pyspiel.load_game_as_turn_based("matrix_mp"))
    with pytest.raises(rpg.InputError, match="a game that match"):
        rpg.load_policy(tmp_path, matrix(SKEWED, "matrix_mp"))


def test_normal_forms_are_told_from_each_other_and_from_their_game():
    small = "first_sealed_auction(max_value=2)"
    for game in (f"normal_form_extensive_game(game={name})" for name in ("kuhn_poker()", small)):
        theirs = pyspiel.load_game_as_turn_based(game)
        assert uniform(game) == pytest.approx(pyspiel.nash_conv(theirs, pyspiel.UniformRandomPolicy(theirs)))
    kuhn = rpg.load_game("kuhn_poker")
    assert kuhn.has_tree and rpg.load_game(pyspiel.extensive_to_matrix_game(kuhn.spiel)).num_actions == 64
    assert rpg.load_game(pyspiel.extensive_to_matrix_game(kuhn.spiel)).tree.num_infostates == 2


def register(stake):
    """A user's Kuhn poker, as it is after each edit."""

    class State(kuhn_poker.KuhnPokerState):
        def returns(self):
            return [stake * x for x in super().returns()]

    class Game(pyspiel.Game):
        def __init__(self, params=None):
            super().__init__(kind, kuhn_poker._GAME_INFO, params or {})

        def new_initial_state(self):
            return State(self)

        make_py_observer = kuhn_poker.KuhnPokerGame.make_py_observer

    kind = pyspiel.GameType.__new__(pyspiel.GameType)
    kind.__setstate__(kuhn_poker._GAME_TYPE.__getstate__().replace("python_kuhn_poker", "edited_kuhn"))
    pyspiel.register_game(kind, Game)


@pytest.mark.parametrize(
    "name", ["edited_kuhn", "zerosum(game=edited_kuhn())", "zerosum(game=misere(game=edited_kuhn()))"]
)
@pytest.mark.parametrize("max_nodes", [1000, 1], ids=["tree", "no tree"])
def test_an_edit_to_a_users_rules_is_noticed_inside_any_wrapper(name, max_nodes, tmp_path):
    register(1)
    before = uniform(name)
    solved(name, tmp_path)
    old = rpg.load_policy("uniform", rpg.load_game(name, max_nodes=max_nodes))
    assert rpg.load_policy(old, name) and rpg.load_policy(tmp_path)
    register(2)
    assert uniform(name) == pytest.approx(2 * before)
    for attempt in (lambda: rpg.load_policy(tmp_path), lambda: rpg.load_policy(old, name)):
        with pytest.raises(rpg.InputError, match="have changed"):
            attempt()


def test_an_edit_to_a_file_that_a_parameter_names_is_noticed(tmp_path):
    file = tmp_path / "instances.txt"
    name = f"bargaining(instances_file={file},max_turns=2)"
    found, trees = [], []
    for line in ("1,2,3 8,1,0 4,0,2\n", "1,2,3 0,2,2 7,0,1\n2,2,1 0,5,0 0,0,10\n"):
        file.write_text(line)
        theirs = pyspiel.load_game(name)
        found.append(uniform(name))
        assert found[-1] == pytest.approx(pyspiel.nash_conv(theirs, pyspiel.UniformRandomPolicy(theirs)))
        trees.append(rpg.load_game(name).tree.num_nodes)
        if len(found) == 1:
            solved(name, tmp_path / "run")
    assert trees[0] != trees[1]
    with pytest.raises(rpg.InputError, match="have changed"):
        rpg.load_policy(tmp_path / "run")


def test_openspiels_own_objects_still_use_the_cache_and_reload(monkeypatch, tmp_path):
    name = "goofspiel(imp_info=True,num_cards=3)"
    assert rpg.load_game(name).has_tree
    monkeypatch.setattr(game_module, "compile_tree", None)
    for number, game in enumerate([pyspiel.load_game(name), pyspiel.load_game_as_turn_based(name)]):
        solved(game, tmp_path / str(number))
        assert rpg.load_policy(tmp_path / str(number)).game.is_same(rpg.load_game(name))


def test_the_digest_that_runs_store_never_changes():
    assert rpg.load_game(pyspiel.convert_to_cached_tree(pyspiel.load_game("kuhn_poker"))).rules == (
        "ab0231b8200c4b34c844ccf66242f8a1/e2f316baf92383763f37e06a767574af"
    )


@pytest.mark.parametrize("game", ["matrix_rps", "goofspiel(imp_info=True,num_cards=3)", matrix(SKEWED)])
def test_a_policy_given_to_openspiel_is_still_for_its_game(game):
    policy = rpg.load_policy("cfr:3", game)
    theirs = policy.to_openspiel()
    assert rpg.evaluate(theirs, against=policy) == rpg.evaluate(policy, against=theirs)
    assert rpg.evaluate(theirs.to_tabular(), against=policy)["return"] == pytest.approx(0)
