from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import numpy as np
import pyspiel
import pytest
from support.user_game import Guess, GuessState

from envs import game as game_module
from envs.errors import InputError, NoTree
from envs.game import load_game
from envs.interop.turns import infostate_states, simultaneous_state, turn_based_state
from envs.tree import cache, exact


@pytest.mark.parametrize(
    ("name", "infostates", "nash_conv"),
    [
        ("kuhn_poker", 12, 0.916667),
        ("kuhn_poker(players=3)", 48, 2.0625),
        ("leduc_poker", 936, 4.747222),
        ("goofspiel(num_cards=4,imp_info=True,points_order=descending)", 162, 1.416667),
        ("matrix_pd", 2, 3),
    ],
)
def test_sizes_and_uniform_nash_conv_are_openspiels(name, infostates, nash_conv):
    tree = load_game(name).tree
    assert tree.num_infostates == infostates
    assert exact.nash_conv(tree, tree.uniform()) == pytest.approx(nash_conv, abs=1e-6)
    assert (tree.parent_sequence < tree.first_sequence[:-1]).all()


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("spades", "no information-state strings"),
        ("negotiation", "chance"),
        ("chess", "too large"),
    ],
)
def test_a_game_without_a_true_tree_is_refused(name, reason):
    with pytest.raises(NoTree, match=reason):
        load_game(name).tree  # noqa: B018


def test_the_limit_holds_for_a_cached_tree_too():
    assert load_game("kuhn_poker").has_tree
    assert not load_game("kuhn_poker", max_nodes=20).has_tree


def same(one, other):
    return all(np.array_equal(getattr(one, f.name), getattr(other, f.name)) for f in fields(one))


@pytest.fixture
def cached(tmp_path, monkeypatch):
    monkeypatch.setenv("RPG_CACHE_DIR", str(tmp_path))
    game = load_game("kuhn_poker")
    return game.tree, cache.cache_path(game.identity, ".safetensors")


def test_another_spelling_is_served_from_the_cache(cached, monkeypatch):
    monkeypatch.setattr(game_module, "compile_tree", None)
    assert same(load_game("kuhn_poker(players=2)").tree, cached[0])


def test_a_damaged_cache_is_rebuilt(cached):
    tree, path = cached
    good, rng = path.read_bytes(), np.random.default_rng(0)
    for at in rng.integers(len(good), size=30).tolist():
        for bad in (good[:at], good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :]):
            path.write_bytes(bad)
            assert same(load_game("kuhn_poker").tree, tree)
            assert path.read_bytes() == good


def test_an_unwritable_cache_is_done_without(cached, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("RPG_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert same(load_game("kuhn_poker").tree, cached[0])


def test_a_reader_never_sees_half_of_what_others_write(cached):
    def write_and_read(_):
        cache.save_tree("shared", cached[0])
        return cache.load_tree("shared")

    with ThreadPoolExecutor(4) as pool:
        assert all(same(tree, cached[0]) for tree in pool.map(write_and_read, range(40)))


@pytest.mark.parametrize("name", ["goofspiel(num_cards=3,imp_info=True,players=3)", "matrix_rps"])
def test_states_convert_between_simultaneous_and_turn_based(name):
    game, seen = load_game(name), set()
    for infostate, turn in infostate_states(game):
        player, state = turn.current_player(), simultaneous_state(game, turn)
        assert isinstance(state, pyspiel.State) and state.is_simultaneous_node()
        assert turn_based_state(game, state, player).information_state_string() == game.tree.names[infostate]
        seen.add(infostate)
    assert len(seen) == game.tree.num_infostates


def test_a_negative_chance_is_refused(monkeypatch):
    monkeypatch.setattr(GuessState, "chance_outcomes", lambda self: [(0, 1.2), (1, -0.2)])
    with pytest.raises(InputError, match=r"probability -0\.2"):
        _ = load_game(Guess()).tree


def test_a_joint_action_given_as_one_number_is_replayed_once():
    game = load_game("goofspiel(num_cards=4,imp_info=True,points_order=descending)")
    state = game.original.new_initial_state().child(6)
    assert turn_based_state(game, state, 0).history() == [2, 1]
