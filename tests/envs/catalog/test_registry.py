import subprocess
import sys

import pyspiel
import pytest
from open_spiel.python import policy
from open_spiel.python.algorithms import exploitability

import rpg
from envs.catalog import probe
from envs.catalog.registry import named_file, registered_names
from envs.errors import InputError
from envs.game import load_game


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("kuhn_pokr", "Did you mean 'kuhn_poker'"),
        ("leduc", "Did you mean 'leduc_"),
        ("misere(game=kuhn_pokr())", "Unknown game 'kuhn_pokr'"),
        ("kuhn_poker(player=3)", "Did you mean 'players'"),
        ("kuhn_poker(3)", "key=value"),
        ("kuhn_poker(players=3", "brackets"),
        ("kuhn_poker(players=2,players=3)", "twice"),
        ("kuhn_poker(players=many)", "Wrong type"),
        ("leduc_5(ranks=6)", "no parameters"),
        ("misere(game=efg_game(filename=g.efg))", "misreads"),
        ("misere", "Missing parameter game"),
        ("goofspiel(num_cards=0)", "features is 0"),
        ("oshi_zumo(coins=0)", "before any player moves"),
        ("python_liars_poker(num_digits=0)", "cannot play"),
        ("pig(winscore=-1)", "cannot play"),
        ("first_sealed_auction(players=-1)", "players, actions or features is -1"),
        ("universal_poker(numPlayers=1)", "crashes"),
        ("misere(game=universal_poker(numRanks=20))", "crashes"),
    ],
)
def test_bad_strings_are_refused_briefly_and_quietly(spec, words, capfd):
    with pytest.raises(InputError, match=words) as caught:
        load_game(spec)
    assert len(str(caught.value).splitlines()) <= 2 and len(str(caught.value)) < 400
    assert capfd.readouterr() == ("", "")


def test_spaces_around_parameters_do_not_matter():
    spaced = load_game(" goofspiel (num_cards = 3, imp_info=True )")
    assert spaced.identity == load_game("goofspiel(imp_info=True,num_cards=3)").identity


def test_a_string_is_tried_only_once(monkeypatch):
    load_game("kuhn_poker(players=4)")
    monkeypatch.setattr(probe, "_run_trial", lambda request: "it was tried again")
    assert load_game("kuhn_poker(players=4)").num_players == 4


def test_a_trial_that_hangs_is_stopped(monkeypatch):
    monkeypatch.setattr(probe, "_WALL_SECONDS_PER_CPU_SECOND", 1e-4)
    with pytest.raises(InputError, match="takes over"):
        load_game("kuhn_poker(players=7)")


def test_the_list_has_every_kind_of_game():
    assert {"kuhn_poker", "python_kuhn_poker", "leduc_5", "goofspiel_4_points"} <= set(registered_names())


def test_file_games_are_recognised():
    assert named_file("efg_game(filename=my games/a.efg)") == "my games/a.efg"
    assert named_file("kuhn_poker") is None


REGISTER_FIRST = """
import pyspiel
import open_spiel.python.games
from open_spiel.python.games import liars_poker

kind = liars_poker._GAME_TYPE
fields = "dynamics chance_mode information utility reward_model max_num_players min_num_players"
fields += " provides_information_state_string provides_information_state_tensor"
fields += " provides_observation_string provides_observation_tensor parameter_specification"
for name in ("my_game", "kuhn_poker"):
    mine = pyspiel.GameType(name, "Mine", **{field: getattr(kind, field) for field in fields.split()})
    pyspiel.register_game(mine, liars_poker.LiarsPoker)

from envs.errors import InputError
from envs.game import load_game

for spec in ("my_game(hand_length=3)", "kuhn_poker(hand_length=2)", "python_liars_poker(num_digits=0)"):
    try:
        print(load_game(spec).original.hand_length)
    except InputError as error:
        print("refused" if "cannot play" in str(error) else "untried")
"""


def test_games_registered_before_we_are_imported():
    done = subprocess.run([sys.executable, "-P", "-c", REGISTER_FIRST], capture_output=True, text=True)
    assert done.stdout.split() == ["3", "2", "refused"], done.stderr


def test_a_list_of_one_number_is_accepted():
    lists = {"firstPlayer": "1", "raiseSize": "2", "maxRaises": "1", "numBoardCards": "0", "blind": "1 1"}
    given = {"betting": "limit", "numRounds": 1, "numRanks": 3, "numSuits": 1} | lists
    game = rpg.load_game(f"universal_poker({','.join(f'{key}={x}' for key, x in given.items())})")
    own = pyspiel.load_game("universal_poker", given)
    expected = exploitability.nash_conv(own, policy.UniformRandomPolicy(own))
    assert rpg.evaluate("uniform", game)["nash_conv"] == pytest.approx(expected)
    for name in ("nim(pile_sizes=3)", "misere(game=nim(pile_sizes=3))"):
        assert len(rpg.load_game(name).spiel.new_initial_state().legal_actions()) == 3
