import json
import random
import re
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from support.wager import (
    VALUE,
    DealtByNumpy,
    DealtEarly,
    Hand,
    Id,
    Leaking,
    Sides,
    Type,
    changed,
    dealt_by,
    game_of,
)

import rpg
from envs.checking.lines import Effort


@pytest.fixture(autouse=True)
def brief(monkeypatch, tmp_path):
    """The game is tiny, so a few lines show all of it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rpg.checking.THOROUGH", Effort(100, 1_000, 60))
    random.seed(0)


def swap_card(chance):
    def apply(state, action):
        state.moves.append(action)
        state.moves[0] ^= len(state.moves) == 3 and random.random() < chance

    return changed(_apply_action=apply)


def take_list(state, game):
    state.moves = game.moves


def take_and_clear(state, game):
    take_list(state, game)
    state.moves.clear()


def paying(change):
    return changed(returns=lambda state: change(Hand.returns(state)) if state.moves == [1, 1, 1] else [0, 0])


def in_the_class():
    return game_of(changed(then=lambda state, game: delattr(state, "moves"), moves=[]))


BROKEN = {
    "dealt in the state's __init__": (lambda: game_of(DealtEarly), "hides chance"),
    "dealt by a new generator": (lambda: game_of(DealtByNumpy), "hides chance"),
    "dealt by the game's generator": (
        lambda: game_of(dealt_by(lambda game: game.rng.randrange(2)), rng=lambda: random.Random(1)),
        "hides chance",
    ),
    "dealt in the game's __init__": (
        lambda: game_of(dealt_by(lambda game: game.card), card=lambda: random.randrange(2)),
        "hides chance in its making",
    ),
    "drawn in a move": (lambda: game_of(swap_card(0.5)), "hides chance"),
    "seldom drawn": (lambda: game_of(swap_card(0.01)), "hides chance"),
    "a noisy tensor": (
        lambda: game_of(changed(information_state_tensor=lambda state, player: [random.random()])),
        "hides chance.*tensor",
    ),
    "chances": (lambda: game_of(changed(chance_outcomes=lambda state: [(0, 0.5), (1, 0.4)])), "sum to 0.9"),
    "leak": (lambda: game_of(Leaking), "tensor leaks.*player 1"),
    "legal": (
        lambda: game_of(changed(_legal_actions=lambda state, player: [0, 1][: 1 + (state.moves != [0, 1])])),
        "legal actions differ.*player 1",
    ),
    "no action": (
        lambda: game_of(changed(_legal_actions=lambda state, player: [0, 1] * (state.moves != [1, 1]))),
        "no action",
    ),
    "the game's list": (lambda: game_of(changed(then=take_list), moves=list), "share `moves`"),
    "the game's list, cleared": (lambda: game_of(changed(then=take_and_clear), moves=list), "share `moves`"),
    "the class's list": (in_the_class, "share `moves`"),
    "a list in a sampled game": (
        lambda: game_of(changed(then=take_and_clear), "SAMPLED", moves=list),
        "share",
    ),
    "sum": (lambda: game_of(paying(lambda won: [won[0], 0])), r"\[3.0, 0.0\].*zero sum"),
    "bounds": (lambda: game_of(paying(lambda won: [4, -4])), "bounds of -3 and 3"),
    "not finite": (lambda: game_of(paying(lambda won: [np.nan, 0])), "not finite"),
    "too few returns": (lambda: game_of(paying(lambda won: won[:1])), "each of its 2 players"),
    "a tensor that grows": (
        lambda: game_of(
            changed(information_state_tensor=lambda state, player: state.moves[:1] + [0] * player)
        ),
        "Pad it",
    ),
}


@pytest.mark.parametrize(("make", "words"), BROKEN.values(), ids=BROKEN)
@pytest.mark.parametrize("max_nodes", [None, 1], ids=["tree", "no tree"])
def test_a_fault_is_named_with_a_line_and_stops_a_run(make, words, max_nodes):
    with pytest.raises(rpg.InputError, match=words) as refusal:
        rpg.train(rpg.load_game(make(), max_nodes=max_nodes), episodes=10, out="run")
    assert "after actions [" in str(refusal.value) and not Path("run").exists()
    if max_nodes is None:
        with pytest.raises(rpg.InputError, match=words):
            rpg.solve(make(), out="run")


@pytest.mark.parametrize("name", sorted(BROKEN.keys() - {"seldom drawn"}))
def test_check_lists_it(name):
    make, words = BROKEN[name]
    (fault,) = rpg.check_game(make())["faults"]
    assert re.search(words, fault)


def hold(state, game):
    state.game, state.deck, state.maker = game, game.deck, game.new_initial_state


class Wrapping(Hand):
    def __init__(self, game):
        pyspiel.State.__init__(self, game)
        self.inner = game.inner.new_initial_state()

    moves = property(lambda self: self.inner.moves)


SOUND = {
    "plain": game_of(Hand),
    "holds its game and a table": game_of(changed(then=hold), deck=lambda: [0, 1]),
    "holds another game's state": game_of(Wrapping, inner=game_of(Hand)),
    "fills a cache": game_of(changed(then=lambda state, game: game.cache.setdefault(0, 1)), cache=dict),
}


@pytest.mark.parametrize("game", SOUND.values(), ids=SOUND)
def test_a_sound_game_passes_and_is_solved(game):
    found = rpg.check_game(game)
    assert found["faults"] == found["notes"] == []
    assert rpg.solve(game, "cfr+", iterations=500, progress=False)["values"][0] == pytest.approx(
        VALUE, abs=1e-3
    )


def test_a_tensor_that_forgets_is_only_a_note():
    found = rpg.check_game(game_of(changed(information_state_tensor=lambda state, player: [1.0])))
    assert not found["faults"] and "forgets what the string knows: player 0" in found["notes"][0]


def test_the_tree_shows_what_the_lines_miss(monkeypatch):
    for module in ("rpg.checking", "envs.game"):
        monkeypatch.setattr(f"{module}.QUICK", Effort(0, 0, 0))
    for state, words in ((Leaking, "leaks"), (paying(lambda won: [4, -4]), r"after actions \[1, 1, 1\]")):
        with pytest.raises(rpg.InputError, match=words):
            rpg.solve(game_of(state))


def test_hidden_chance_gives_no_figure_of_any_kind():
    for asked in ({}, {"against": "uniform"}, {"approximate": True}):
        with pytest.raises(rpg.InputError, match="hides chance"):
            rpg.evaluate("uniform", game_of(DealtEarly), **asked)


def test_declared_sampling_deals_each_episode_afresh():
    game = game_of(DealtEarly, "SAMPLED")
    assert not rpg.check_game(game)["faults"]
    result = rpg.train(game, episodes=200, progress=False)
    assert "nash_conv" not in result
    found = rpg.evaluate(lambda state: 0, game, against="uniform", episodes=2_000, progress=False)
    assert found["returns"][0] == pytest.approx(0, abs=0.1)  # one deal for all would give 1 or −1


def test_a_fault_of_a_simultaneous_game_is_found():
    def both(state, actions):
        state.moves += [1, actions[1] ^ random.randrange(2)]

    def mover(state):
        return Id.SIMULTANEOUS if len(state.moves) == 1 else Hand.current_player(state)

    game = game_of(changed(current_player=mover, _apply_actions=both), dynamics=Type.Dynamics.SIMULTANEOUS)
    assert "hides chance" in rpg.check_game(game)["faults"][0]


def test_a_leak_in_openspiel_trains_without_exact_figures_and_is_solved():
    game = "dark_hex_ir(num_rows=2,num_cols=2,obstype=reveal-numturns)"
    found = rpg.check_game(game)
    assert not found["faults"] and "leaks" in found["notes"][0]
    result = rpg.train(game, episodes=100, progress=False)
    assert (
        "nash_conv" not in result and rpg.evaluate(result["run"], against="uniform", episodes=10)["ci95"] > 0
    )
    assert "nash_conv" not in rpg.evaluate(result["run"], episodes=10)
    assert rpg.solve(game, iterations=200, progress=False)["nash_conv"] < 0.05


@pytest.mark.parametrize("game", ["python_hangman", "cliff_walking(horizon=5)", "tiny_hanabi", "tarok"])
def test_openspiels_own_games_have_no_fault(game):
    assert rpg.check_game(game)["faults"] == []


def test_the_command_always_prints_both_lists(cli):
    Path("games.py").write_text(
        "from support.wager import *\n"
        "Sound, Leaks = game_of(Hand), game_of(Leaking)\n"
        "Crashes = game_of(changed(returns=lambda state: [1 / state.moves[0], -1 / state.moves[0]]))\n"
    )
    assert cli("check", "games.py:Sound", "--json").json["faults"] == []
    for game, words in (
        ("games.py:Leaks", "leaks"),
        ("games.py:Crashes", "ZeroDivision"),
        ("nothing", "Unknown"),
    ):
        done = cli("check", game, "--json")
        printed = json.loads(done.out)
        assert done.code == 2 and words in printed["faults"][0] and printed["notes"] == []
    assert "fault: " in cli("check", "games.py:Leaks").out


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_card_is_not_taken_for_a_seat(order):
    game = rpg.load_game(game_of(type("Ordered", (Sides,), {"order": order})))
    assert game.features.size == 4
    assert rpg.train(game, episodes=10_000, progress=False)["nash_conv"] < 0.3  # uniform play has 1
