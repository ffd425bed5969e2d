"""Every kind of player in every command. Each plays one known strategy, whose figures are OpenSpiel's."""

import io

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as spiel_policy
from open_spiel.python.algorithms import expected_game_score, exploitability

import rpg

KUHN = pyspiel.load_game("kuhn_poker")
QUICK = {"hidden": [16], "batch_episodes": 100, "progress": False}


def bets_with_a_face(state):
    return int(state.history()[state.current_player()] > 0)


class AsPolicy(spiel_policy.Policy):
    def __init__(self):
        super().__init__(KUHN, [0, 1])

    def action_probabilities(self, state, player_id=None):
        return {bets_with_a_face(state): 1.0, 1 - bets_with_a_face(state): 0.0}


class Remembering(pyspiel.Bot):
    """It knows its card only if it was restarted, and then told of every other move, in order."""

    def __init__(self, seat):
        super().__init__()
        self.seat, self.moves = seat, None

    def player_id(self):
        return self.seat

    def restart(self):
        self.moves = []

    def inform_action(self, state, player, action):
        self.moves.append(action)

    def step(self, state):
        assert self.moves == state.history()
        self.moves.append(int(self.moves[self.seat] > 0))
        return self.moves[-1]


def telling_bot(seat):
    return pyspiel.make_policy_bot(KUHN, seat, 0, spiel_policy.python_policy_to_pyspiel_policy(TABLE))


TABLE, UNIFORM = AsPolicy().to_tabular(), spiel_policy.UniformRandomPolicy(KUHN)
NASH_CONV = exploitability.nash_conv(KUHN, TABLE)
WITH_PROBABILITIES = {
    "function": lambda: bets_with_a_face,
    "reference": lambda: f"{__file__}:bets_with_a_face",
    "list of policies": lambda: [bets_with_a_face, dict(TABLE.to_dict())],
    "seat to a bot that tells its policy": lambda: telling_bot,
}
SAMPLING = {
    "seat to a bot with a memory": lambda: Remembering,
    "list with a bot": lambda: [Remembering, bets_with_a_face],
}
KINDS = WITH_PROBABILITIES | SAMPLING


def values(*policies):
    return expected_game_score.policy_value(KUHN.new_initial_state(), policies)


AGAINST_UNIFORM = (values(TABLE, UNIFORM)[0] + values(UNIFORM, TABLE)[1]) / 2


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def evaluate(player):
    found = rpg.evaluate(player, KUHN, against="uniform", episodes=1000, progress=False)
    assert found["return"] == pytest.approx(AGAINST_UNIFORM, abs=2 * found["ci95"] + 1e-9)


def evaluate_against(player):
    found = rpg.evaluate("uniform", KUHN, against=player, episodes=1000, progress=False)
    assert found["return"] == pytest.approx(-AGAINST_UNIFORM, abs=2 * found["ci95"] + 1e-9)


def cross_play(player):
    found = rpg.cross_play([player, "uniform"], KUHN, episodes=1000, progress=False)
    assert found["returns"][0][1] == pytest.approx(AGAINST_UNIFORM, abs=0.1)


def train_against(player):
    found = rpg.train(KUHN, against=player, episodes=2000, **QUICK)
    exact = rpg.evaluate(found["run"], KUHN, against=TABLE)["return"]
    assert found["return_vs_cfr"] == pytest.approx(exact, abs=2 * found.get("return_vs_cfr_ci95", 1e-6))


def opponent(player):
    run = rpg.train(KUHN, "qpg", opponent=player, episodes=5000, learning_rate=0.02, **QUICK)["run"]
    assert rpg.evaluate(run, KUHN, against=TABLE)["return"] > 0.5 * NASH_CONV / 2


def init(player):
    policy = rpg.load_policy(rpg.train(KUHN, init=player, episodes=1, **QUICK)["run"], KUHN, which="current")
    found = rpg.evaluate(policy, against="uniform")["return"]
    assert found == pytest.approx(AGAINST_UNIFORM, abs=0.05)


def trained_response(player):
    found = rpg.best_response(
        player, KUHN, approximate=True, responder_episodes=2000, episodes=100, progress=False
    )
    assert rpg.evaluate(found["run"], KUHN, against=TABLE)["return"] > 0.5 * NASH_CONV / 2


def nash_conv(player):
    assert rpg.evaluate(player, KUHN)["nash_conv"] == pytest.approx(NASH_CONV)


def exact_response(player):
    assert sum(rpg.best_response(player, KUHN, progress=False)["gains"]) == pytest.approx(NASH_CONV)


def solver_start(player):
    def after_one(start):
        return rpg.solve(KUHN, "cfr+", init=start, iterations=1, progress=False)["nash_conv"]

    assert after_one(player) == pytest.approx(after_one(TABLE)) != after_one("uniform")


BY_PLAYING = [evaluate, evaluate_against, cross_play, train_against, opponent, init, trained_response]
EXACT = [nash_conv, exact_response, solver_start]


@pytest.mark.parametrize("command", BY_PLAYING + EXACT)
@pytest.mark.parametrize("kind", KINDS)
def test_it_plays_its_strategy_or_is_refused_by_name(kind, command):
    if (kind, command) == ("list with a bot", nash_conv):  # a list also asks what each seat earns
        found = rpg.evaluate(KINDS[kind](), KUHN, progress=False)
        assert "nash_conv" not in found
        assert found["values"] == pytest.approx(values(TABLE, TABLE), abs=2 * found["values_ci95"][0])
    elif kind in SAMPLING and command in EXACT:
        with pytest.raises(rpg.InputError, match="only samples its moves"):
            command(KINDS[kind]())
    else:
        command(KINDS[kind]())


def test_a_sweep_takes_every_kind(tmp_path):
    players = [KINDS[kind]() for kind in ("list of policies", "seat to a bot with a memory")] + ["ismcts:3"]
    runs = rpg.sweep(["kuhn_poker"], vary={"opponent": players}, episodes=200, out=tmp_path, **QUICK)["runs"]
    assert len(runs) == 3 and all(-2 < run["return_vs_opponent"] < 2 for run in runs)
    exact = rpg.evaluate(runs[0]["run"], against=TABLE)["return"]
    assert runs[0]["return_vs_opponent"] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(("game", "search"), [("tic_tac_toe", "mcts:20"), ("kuhn_poker", "ismcts:20")])
def test_a_search_beats_uniform_play_and_works_in_every_command(game, search, cli, monkeypatch):
    game_flag = ("--game", game, "--no-progress")
    match = ("eval", search, "--against", "uniform", "--episodes", 500, *game_flag, "--json")
    found = cli(*match).json
    assert found["return"] > found["ci95"] and cli(*match).json == found
    assert (
        cli("cross-play", search, "uniform", "--episodes", 500, *game_flag, "--json").json["returns"][0][1]
        > 0
    )
    assert cli("eval", search, *game_flag).refused("only samples its moves")
    monkeypatch.setenv("RPG_MAX_NODES", "1")
    flags = [x for key in ("--opponent", "--against") for x in (key, search)]
    trained = cli("train", *flags, "--episodes", 100, "--hidden", 8, *game_flag, "--json").json
    assert trained["return_vs_cfr_ci95"] > 0 < trained["return_vs_opponent_ci95"]
    assert cli("best-response", search, *game_flag).refused("only samples its moves")
    monkeypatch.setattr("sys.stdin", io.StringIO("q\n"))
    assert cli("play", search, "--game", game, "--seat", 1).code == 0


def test_a_search_that_would_cheat_or_crash_is_refused():
    for game, search, cause in (
        ("kuhn_poker", "mcts:9", "would see what kuhn_poker hides.*Use ismcts:9"),
        ("connect_four", "ismcts:9", "resample_from_infostate.*Use mcts:9"),
        ("negotiation", "ismcts:9", "hides its chance"),
    ):
        with pytest.raises(rpg.InputError, match=cause):
            rpg.evaluate("uniform", game, against=search, episodes=2)


def test_openspiels_own_bot_with_a_memory_is_trained_against_and_wins():
    game = rpg.load_game("gin_rummy")

    def simple(seat):
        return pyspiel.make_simple_gin_rummy_bot(game.original.get_parameters(), seat)

    run = rpg.train(game, opponent=simple, **QUICK | {"batch_episodes": 2, "episodes": 4})["run"]
    assert rpg.evaluate(run, against=simple, episodes=5, progress=False)["return"] < -10


def test_a_list_seats_each_player_where_it_stands():
    game = rpg.load_game("kuhn_poker(players=3)")
    seats = [rpg.load_policy(x, game) for x in ("cfr:9", "uniform", lambda state: 1)]
    expected = expected_game_score.policy_value(
        game.spiel.new_initial_state(), [x.to_openspiel() for x in seats]
    )
    assert rpg.evaluate(seats)["values"] == pytest.approx(expected)
    sampled = rpg.evaluate(
        ["uniform", lambda state: 0, "uniform"], rpg.load_game(game, max_nodes=1), episodes=4000
    )
    exact = rpg.evaluate(["uniform", lambda state: 0, "uniform"], game)["values"]
    assert (np.abs(np.subtract(sampled["values"], exact)) < 2 * np.array(sampled["values_ci95"])).all()
