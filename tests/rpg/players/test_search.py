"""`search:N:POLICY` is safe, strong, and the same policy however it is asked. OpenSpiel is the judge."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from open_spiel.python.algorithms.exploitability import best_response
from support.holdem import holdem

import rpg
from agents.search import resolve
from envs.forms.public_states import subgames_of
from envs.forms.strategies import ignore
from envs.interop.turns import infostate_states
from envs.tree import exact
from rpg.evaluation.matches import default_episodes, self_play
from rpg.evaluation.river_bound import river_gain
from rpg.players.policy import TablePolicy

GOOFSPIEL = "goofspiel(num_cards=4,imp_info=True,points_order=descending)"
DICE = "liars_dice(dice_sides=3)"
SMALL = {"numSuits": 2, "numRanks": 3, "numHoleCards": 1, "blind": "1 1", "raiseSize": "2 2 2"}
FLOP = holdem(**SMALL, numBoardCards="0 1", maxRaises="1 2")
RIVER = holdem(**SMALL, numBoardCards="0 1 1", maxRaises="1 0 1", numRounds=3, firstPlayer="1 2 2")
# Brown and Sandholm 2017: sell the coin, or let the other guess it.
COIN_TOSS = """EFG 2 R "" { "1" "2" }
c "" 1 "" { "heads" 0.5 "tails" 0.5 } 0
p "" 1 1 "heads" { "sell" "play" } 0
t "" 1 "" { 0.5, -0.5 }
p "" 2 1 "guess" { "heads" "tails" } 0
t "" 2 "" { -1, 1 }
t "" 3 "" { 1, -1 }
p "" 1 2 "tails" { "sell" "play" } 0
t "" 4 "" { -0.5, 0.5 }
p "" 2 1 "guess" { "heads" "tails" } 0
t "" 5 "" { 1, -1 }
t "" 6 "" { -1, 1 }
"""


def losses(policy):
    """What a best response earns against each seat."""
    judged = policy.to_openspiel()
    return np.array(
        [best_response(policy.game.spiel, judged, 1 - seat)["best_response_value"] for seat in (0, 1)]
    )


def random_table(game, seed, sharpness):
    weights = np.random.default_rng(seed).random(game.tree.num_sequences) ** sharpness
    return TablePolicy(game, game.tree.normalize(np.where(weights < 1e-3, 0, weights)))


def as_table(policy):
    """Through its answers at OpenSpiel's states, on the tree that it was denied."""
    game = rpg.load_game(policy.game.name)
    infostates, states = zip(*infostate_states(game), strict=True)
    rows = np.zeros(game.tree.legal.shape)
    rows[list(infostates)] = policy.probabilities(states)
    return TablePolicy(game, game.tree.from_rows(rows))


def native_run(name, out, **settings):
    game = rpg.load_game(name, max_nodes=10)
    rpg.train(game, "qpg", episodes=1500, hidden=[16], out=out, progress=False, **settings)
    return rpg.load_policy(out, game)


@pytest.mark.parametrize("name", ["kuhn_poker", FLOP, DICE, GOOFSPIEL])
def test_no_seat_becomes_more_exploitable(name):
    game = rpg.load_game(name)
    solved = (rpg.load_policy(bot, game) for bot in ("cfr:10", "cfr+:1000"))
    for blueprint in (*solved, random_table(game, 0, 1), random_table(game, 1, 12)):
        before = losses(blueprint)
        assert (losses(rpg.with_search(blueprint, 300)) <= before + 2e-3).all()
    assert (
        losses(rpg.load_policy("search:300:uniform", game)).sum()
        < 0.6 * losses(rpg.load_policy("uniform", game)).sum()
    )


@pytest.mark.parametrize("name", ["leduc_poker", DICE, GOOFSPIEL])
def test_a_few_iterations_do_not_spoil_a_good_blueprint(name):
    for blueprint in (rpg.load_policy(bot, name) for bot in ("cfr+:30", "cfr+:300")):
        after = [rpg.evaluate(rpg.with_search(blueprint, n))["nash_conv"] for n in (1, 3, 10, 30)]
        assert max(after) <= 1.05 * rpg.evaluate(blueprint)["nash_conv"] + 1e-4


def test_it_is_safe_where_trusting_the_ranges_is_not(tmp_path, monkeypatch):
    (tmp_path / "coin.efg").write_text(COIN_TOSS)
    game = rpg.load_game(tmp_path / "coin.efg")
    # The first player plays heads more often, so trusting that means always guessing heads.
    blueprint = TablePolicy(game, np.array([1, 1, 0.5, 0.5, 0.25, 0.75, 0.3, 0.7]))
    assert losses(rpg.with_search(blueprint, 500))[1] <= losses(blueprint)[1] + 2e-3
    monkeypatch.setattr(resolve, "_RATE", 0.0)
    monkeypatch.setattr(resolve._Gadget, "is_improved", lambda *_: True)
    assert losses(rpg.with_search(blueprint, 500))[1] > losses(blueprint)[1] + 0.5


def test_it_halves_a_briefly_trained_policys_nash_conv_and_keeps_its_opening():
    blueprint = rpg.load_policy("cfr:100", "leduc_poker")
    searching, opening = (
        rpg.with_search(blueprint, 100),
        blueprint.game.spiel.new_initial_state().child(0).child(3),
    )
    assert losses(searching).sum() < losses(blueprint).sum() / 2
    assert searching.action_probabilities(opening) == blueprint.action_probabilities(opening)


def test_it_answers_a_move_that_the_blueprint_never_makes():
    passive = rpg.load_policy(lambda state: 0, "kuhn_poker")  # it never bets, and folds even the king
    searching, root = rpg.with_search(passive, 100), passive.game.spiel.new_initial_state()
    calls = [searching.action_probabilities(root.child(1).child(card).child(1))[1] for card in (0, 2)]
    assert calls == pytest.approx([0, 1], abs=1e-3)


def test_a_trees_subgames_are_its_first_public_states():
    def subgames(name):
        return len(np.unique(subgames_of(rpg.load_game(name).tree).subgames))

    assert subgames("kuhn_poker") == subgames("leduc_poker") == 2  # a check or a bet
    assert subgames(DICE) == 6  # the opening bid


@pytest.mark.parametrize("name", [FLOP, DICE])
def test_on_a_form_its_exact_figures_are_those_of_its_play(name, tmp_path):
    blueprint = native_run(name, tmp_path)
    searching = rpg.with_search(blueprint, 100)
    found, played = rpg.evaluate(searching, progress=False), self_play(searching, 20_000, 0, ignore)
    before, after = losses(as_table(blueprint)), losses(as_table(searching))
    assert found["nash_conv"] == pytest.approx(after.sum(), abs=1e-4)
    assert (after <= before + 2e-3).all() and after.sum() < 0.9 * before.sum()
    assert abs(played["values"][0] - found["values"][0]) < 2 * played["values_ci95"][0]


@pytest.mark.parametrize("settings", [{}, {"network": "gru", "encoding": "tensor"}])
def test_without_a_form_it_searches_the_river(settings, tmp_path):
    blueprint = native_run(RIVER, tmp_path, **settings)
    searching = pickle.loads(pickle.dumps(rpg.with_search(blueprint, 60)))
    tables = as_table(blueprint), as_table(searching)
    before, after = map(losses, tables)
    assert (after <= before + 2e-3).all() and after.sum() < 0.9 * before.sum()
    match, wanted = (
        rpg.evaluate(searching, against=blueprint, episodes=4000),
        rpg.evaluate(tables[1], against=tables[0]),
    )
    assert abs(match["return"] - wanted["return"]) < 2 * match["ci95"] < wanted["return"]


def test_the_gain_on_the_river_is_that_of_a_best_response_there_alone(tmp_path):
    policy = native_run(RIVER, tmp_path)
    table = as_table(policy)
    tree, strategy, wanted = table.game.tree, table.strategy(), 0.0
    on_river = np.array([False, *(name.startswith("[Round 2]") for name in tree.names)])[
        tree.sequence_infostate + 1
    ]
    for seat in (0, 1):
        mixed, own = strategy.copy(), tree.player_sequences(seat)
        mixed[own] = np.where(on_river, exact.best_response(tree, strategy), strategy)[own]
        wanted += exact.values(tree, mixed)[seat] - exact.values(tree, strategy)[seat]
    found = river_gain(policy, policy.game.native.subgames, 600, 0, ignore)
    assert abs(found.value - wanted) < 3 * found.variance**0.5 < wanted / 3
    result = rpg.evaluate(policy, approximate=True, responder_episodes=1, episodes=100, progress=False)
    assert result["nash_conv_lower_bound"] >= result["river_gain"] > 0


@pytest.mark.parametrize(
    "policy, game, words",
    [
        ("search:10:uniform", "phantom_ttt", "no subgame"),
        ("search:10:uniform", "matrix_rps", "no subgame"),
        ("search:10:uniform", "kuhn_poker(players=3)", "two-player zero-sum"),
        ("search:10:uniform", "tiny_hanabi", "two-player zero-sum"),
        ("search:10:uniform", "gin_rummy", "needs a tree"),
        ("search:many:uniform", "kuhn_poker", "whole number"),
        ("search:10", "kuhn_poker", "names no policy"),
        ("search:10:ismcts:5", "kuhn_poker", "only samples"),
    ],
)
def test_what_cannot_be_searched_says_so(cli, policy, game, words):
    refused = cli("eval", policy, "--game", game)
    assert refused.code == 2 and words in refused.err


def test_the_commands_take_it(cli):
    assert cli("train", "--game", "kuhn_poker", "--episodes", 500, "--out", "run").code == 0
    name = "search:50:run"
    exactly = cli("eval", name, "--json").json["nash_conv"]
    assert exactly < cli("eval", "run", "--json").json["nash_conv"]
    assert cli("eval", name, "--which", "average", "--json").json["nash_conv"] != exactly
    assert cli("export", name, "--format", "csv", "--out", "p.csv").code == 0
    assert cli("eval", "p.csv", "--game", "kuhn_poker", "--json").json["nash_conv"] == pytest.approx(exactly)
    assert cli("view", f"search:50:{Path('run').absolute()}", "--json").json["nash_conv"] == exactly
    assert f'"policy":"{name}"' in Path("view.html").read_text()
    assert cli("cross-play", name, "run", f"pool({name}, uniform)").code == 0


@pytest.mark.parametrize("key", ["opponent", "against"])
def test_a_run_keeps_a_copy_of_a_search(key, tmp_path):
    game = native_run(FLOP, tmp_path / "blueprint").game
    how = {key: f"search:10:{tmp_path / 'blueprint'}", "out": tmp_path / "run", "progress": False}
    rpg.train(game, "qpg", episodes=200, **how)
    shutil.rmtree(tmp_path / "blueprint")
    assert rpg.train(game, resume=tmp_path / "run", episodes=400, progress=False)["episodes"] == 400


def test_a_stored_search_imports_no_code_without_leave(cli):
    Path("bot.py").write_text("def play(state): return 0")
    flags = "--game kuhn_poker --opponent search:5:bot.py:play --episodes 100 --out run"
    assert cli("train", *flags.split()).code == 0
    refused = cli("train", "--config", "run/config.toml", "--out", "again")
    assert refused.code == 2 and "--trust-code" in refused.err
    assert cli("train", "--config", "run/config.toml", "--out", "again", "--trust-code").code == 0


@pytest.mark.parametrize("key", ["agent", "game", "network", "opponent"])
@pytest.mark.parametrize("name", ["search:/../run/mark.py:x", "search:5:/../run/mark.py:x"])
def test_a_searchs_name_hides_no_code_in_a_stored_run(cli, key, name):
    assert (
        cli("train", "--game", "kuhn_poker", "--episodes", 10, "--against", "none", "--out", "run").code == 0
    )
    Path("run/mark.py").write_text("open('imported', 'w').close()\nx = 0")
    settings = {"game": "kuhn_poker", key: name}
    Path("run/config.toml").write_text("".join(f'{key} = "{x}"\n' for key, x in settings.items()))
    assert cli("train", "--config", "run/config.toml", "--out", "again").code == 2
    assert not Path("imported").exists()


def test_a_match_with_a_search_in_it_is_short():
    game = rpg.load_game(RIVER, max_nodes=10)
    names = "search:5:uniform", "pool(search:5:uniform, uniform)"
    assert [default_episodes(game, rpg.load_policy(name, game)) for name in names] == [1000, 1000]


@pytest.mark.parametrize("blueprints, together", [(None, 2048), (10, 10), (10**6, 2048)])
def test_no_more_episodes_are_played_together_than_solutions_are_kept(blueprints, together):
    blueprint = rpg.load_policy("uniform", "limit_holdem")
    blueprint.at_once = blueprints
    assert rpg.with_search(blueprint, 5).at_once == together
