import gc

import numpy as np
import pyspiel
import pytest
from open_spiel.python.bots.uniform_random import UniformRandomBot

import rpg

UNIFORM_AGAINST_CFR_500 = [-0.166877, -0.122630]  # in Kuhn poker, by OpenSpiel


class Biased(rpg.Policy):
    """Prefers low actions, the more so the higher the power. It needs no tree."""

    def __init__(self, game, power):
        super().__init__(game)
        self.power = float(power)

    def probabilities(self, states):
        weights = self.game.features.legal(states) / np.arange(1, self.game.num_actions + 1) ** self.power
        return weights / weights.sum(axis=1, keepdims=True)


def exact_and_sampled(name, **options):
    games = rpg.load_game(name), rpg.load_game(name, max_nodes=1)
    return [rpg.evaluate(Biased(game, 2), against=Biased(game, -1), **options) for game in games]


@pytest.mark.parametrize("name", ["leduc_poker", "kuhn_poker(players=3)", "matrix_pd"])
def test_sampled_matches_agree_with_exact_ones(name):
    exact, sampled = exact_and_sampled(name, episodes=20_000)
    assert exact["ci95"] == 0 < sampled["ci95"]
    assert "nash_conv" in exact and "nash_conv" not in sampled
    assert sampled["return"] == pytest.approx(exact["return"], abs=2 * sampled["ci95"])
    assert sampled["returns"] == pytest.approx(exact["returns"], abs=4 * sampled["ci95"])


def test_the_interval_covers_the_truth_95_times_in_100():
    truth = exact_and_sampled("kuhn_poker", episodes=2)[0]["return"]
    game = rpg.load_game("kuhn_poker", max_nodes=1)
    own, other = Biased(game, 2), Biased(game, -1)
    found = [rpg.evaluate(own, against=other, episodes=200, seed=n, progress=False) for n in range(300)]
    assert 0.91 < np.mean([abs(each["return"] - truth) <= each["ci95"] for each in found]) < 0.985


def test_a_policy_that_plays_illegal_actions_is_refused():
    class Reckless(rpg.Policy):
        def probabilities(self, states):
            return np.full((len(states), 9), 1 / 9)

    with pytest.raises(rpg.InputError, match="sum to 1"):
        rpg.evaluate(Reckless(rpg.load_game("phantom_ttt")), against="uniform", episodes=10)


def test_mccfr_is_openspiels_and_outlives_its_solver():
    spiel = pyspiel.load_game("kuhn_poker")
    solver = pyspiel.OutcomeSamplingMCCFRSolver(spiel, seed=0)
    for _ in range(2_000):
        solver.run_iteration()
    expected = pyspiel.nash_conv(spiel, solver.average_policy())
    assert rpg.evaluate("mccfr:2000", "kuhn_poker")["nash_conv"] == pytest.approx(expected)
    policy = rpg.load_policy("mccfr:3000", "phantom_ttt")
    gc.collect()
    found = rpg.evaluate(policy, against="uniform", episodes=2_000)
    assert found["return"] > found["ci95"]


def test_mccfr_on_a_file_and_on_a_game_without_strings(cli, tmp_path):
    (tmp_path / "pennies.csv").write_text("2,-1\n-1,1\n")
    assert cli("eval", "mccfr:3000", "--game", "pennies.csv", "--json").json["nash_conv"] < 0.2
    assert cli("eval", "uniform", "--game", "pig", "--against", "mccfr:5").refused("strings")


def test_our_policy_as_bots_gives_the_exact_returns():
    cfr = rpg.load_policy("cfr:500", "kuhn_poker")
    found = rpg.evaluate(
        "uniform", "kuhn_poker", against=lambda seat: cfr.to_bot(seat, seed=0), episodes=2_500
    )
    assert found["returns"] == pytest.approx(UNIFORM_AGAINST_CFR_500, abs=0.08)
    assert found["return"] == pytest.approx(np.mean(UNIFORM_AGAINST_CFR_500), abs=2 * found["ci95"])


@pytest.mark.parametrize("seat", [0, 1])
@pytest.mark.parametrize(
    "make",
    [
        lambda game, seat: pyspiel.make_uniform_random_bot(seat, 0),
        lambda game, seat: pyspiel.make_stateful_random_bot(game, seat, 0),  # fails unless told every move
        lambda game, seat: UniformRandomBot(seat, np.random.RandomState(0)),
    ],
)
def test_a_bot_made_for_one_seat_stays_in_it(make, seat):
    game = rpg.load_game("leduc_poker")
    found = rpg.evaluate("cfr:10", game, against=make(game.spiel, seat), episodes=50)
    assert found["returns"][seat] is None and found["return"] == found["returns"][1 - seat]


def test_a_search_bot_plays_both_seats():
    game = rpg.load_game("tic_tac_toe", max_nodes=1)
    bot = pyspiel.MCTSBot(game.spiel, pyspiel.RandomRolloutEvaluator(1, 0), 2, 200, 10, True, 0, False)
    assert max(rpg.evaluate("uniform", game, against=bot, episodes=30)["returns"]) < -0.5


def test_bots_of_a_simultaneous_game_see_it_as_it_is():
    class TitForTat(pyspiel.Bot):
        def __init__(self, seat):
            super().__init__()
            self.seat = seat

        def restart(self):
            self.reply = 0

        def inform_actions(self, state, actions):
            self.reply = actions[1 - self.seat]

        def step(self, state):
            assert state.is_simultaneous_node()
            return self.reply

    game = rpg.load_game("repeated_game(stage_game=matrix_pd(),num_repetitions=4)", max_nodes=1)
    found = rpg.evaluate(Biased(game, -60), against=TitForTat, episodes=3)
    assert found["returns"] == [10 + 3 * 1] * 2  # it defects against one cooperation, then three defections


def test_bots_in_the_wrong_seats_are_refused():
    first, second = (pyspiel.make_uniform_random_bot(seat, 0) for seat in (0, 1))
    with pytest.raises(rpg.InputError, match="made for another"):
        rpg.evaluate("uniform", "kuhn_poker", against=[second, first])
    with pytest.raises(rpg.InputError, match="each seat"):
        rpg.evaluate("uniform", "kuhn_poker(players=3)", against=first)


def test_cross_play_holds_each_pairs_match(cli):
    run = cli("solve", "--game", "kuhn_poker", "--solver", "cfr", "--iterations", 500, "--json").json["run"]
    found = cli("cross-play", "uniform", run, "cfr:3", "--json").json
    assert found["policies"] == ["uniform", run, "cfr:3"] and not np.any(found["ci95"])
    assert found["returns"][0][1] == pytest.approx(np.mean(UNIFORM_AGAINST_CFR_500), abs=1e-6)
    assert found["returns"][2][0] == pytest.approx(
        rpg.evaluate("cfr:3", "kuhn_poker", against="uniform")["return"]
    )
    assert found["mean_returns"][0] == pytest.approx(np.mean(found["returns"][0][1:]))
    assert "-0.1448" in cli("cross-play", "uniform", run).out.splitlines()[1]
    assert cli("cross-play", run).refused("two or more")
    assert cli("cross-play", run, "uniform", "--game", "leduc_poker").refused("kuhn_poker")


def test_sampled_cross_play_of_a_general_sum_game():
    games = rpg.load_game("matrix_pd"), rpg.load_game("matrix_pd", max_nodes=1)
    exact, sampled = (rpg.cross_play({"a": Biased(g, 1), "b": Biased(g, -1)}, episodes=5_000) for g in games)
    assert sampled["policies"] == ["a", "b"] and sampled["episodes"] == 5_000
    assert (np.abs(np.subtract(exact["returns"], sampled["returns"])) < 2 * np.array(sampled["ci95"])).all()
