"""`--opponent`: what the learner's batches hold, what is logged, and what a run needs to go on."""

import shutil
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as spiel_policy
from open_spiel.python.algorithms import best_response, exploitability
from open_spiel.python.bots.uniform_random import UniformRandomBot
from support.sampling import uniform_actor

import rpg
from envs.sampling.sampler import Sampler
from rpg.players.loading import load_player
from rpg.runs.checkpoints.format import load_checkpoint

KUHN, KUHN_3, DICE = "kuhn_poker", "kuhn_poker(players=3)", "liars_dice(dice_sides=2)"
QUICK = {"hidden": [16], "batch_episodes": 100, "against": "none", "progress": False}


def as_bots(policy):
    return lambda seat, seed: policy.to_bot(seat, seed=seed)


@pytest.mark.parametrize(
    ("name", "kind"), [(KUHN_3, "tree"), (KUHN_3, "live"), (KUHN_3, "bots"), (DICE, "native")]
)
def test_a_batch_holds_one_seats_steps_and_earns_its_exact_return(name, kind):
    game = rpg.load_game(name, max_nodes=1 if kind == "native" else None)
    policy, seats = rpg.load_policy("cfr:3", game), game.num_players
    opponent = load_player(as_bots(policy) if kind == "bots" else policy, game)
    batch = Sampler(game, kind=kind.replace("bots", "auto"), opponent=opponent).sample(uniform_actor, 1500, 1)
    episode = np.repeat(np.arange(batch.episodes), np.diff(batch.starts))
    learner = np.repeat(np.arange(seats), batch.episodes // seats)
    assert (batch.player[batch.row] == learner[episode]).all()
    assert set((batch.explorer - learner)[batch.explorer >= 0]) == {0}
    earned = batch.returns[np.arange(batch.episodes), learner]
    assert np.bincount(episode, batch.reward, batch.episodes) == pytest.approx(earned)
    expected = rpg.evaluate("uniform", game, against=policy, progress=False)["returns"]
    assert earned.reshape(seats, -1).mean(axis=1) == pytest.approx(expected, abs=0.2)


@pytest.mark.setting("opponent")
def test_it_learns_the_best_response_and_logs_its_return(cli, tmp_path):
    flags = ("--game", KUHN, "--agent", "qpg", "--opponent", "uniform", "--episodes", 60_000, "--out", "run")
    found = cli("train", *flags, "--batch-episodes", 300, "--json").json
    best = exploitability.exploitability(game := pyspiel.load_game(KUHN), spiel_policy.TabularPolicy(game))
    assert found["best_response_return"] == pytest.approx(best)
    assert found["return_vs_opponent"] == pytest.approx(rpg.evaluate("run", against="uniform")["return"])
    assert found["return_vs_opponent"] > 0.95 * best
    assert (found["which"], found["opponent"], found["against"]) == ("current", "uniform", "cfr:500")
    assert "eval/return_vs_opponent" in (tmp_path / "run/metrics.csv").read_text()
    said = cli("train", "--resume", "run").out
    assert "return against uniform" in said and "return against cfr:500" in said


def test_a_one_seat_opponent_trains_only_the_other_seat(tmp_path):
    game, seen = pyspiel.load_game(KUHN), set()

    class Spy(rpg.Agent):
        def learn(self, batch):
            seen.update(batch.player.tolist())
            return {}

    opponent = best_response.BestResponsePolicy(game, 0, spiel_policy.TabularPolicy(game))
    found = rpg.train(KUHN, Spy, opponent=opponent, episodes=200, out=tmp_path, **QUICK)
    again = rpg.train(agent=Spy, resume=tmp_path, episodes=300, progress=False)
    assert seen == {1} and found["return_vs_opponent"] == again["return_vs_opponent"] == pytest.approx(-0.5)


def stop_half_way(record):
    return record.progress > 0.4


def weights(folder):
    return {name: array.tobytes() for name, array in load_checkpoint(folder).policy_arrays.items()}


@pytest.mark.parametrize("max_nodes", [None, 10])
def test_a_moved_run_resumes_exactly_without_the_opponents_run(max_nodes, tmp_path):
    game, source = rpg.load_game(KUHN, max_nodes=max_nodes), tmp_path / "source"
    rpg.train(game, episodes=500, out=source, **QUICK)
    rpg.train(game, opponent=source, episodes=800, out=tmp_path / "whole", **QUICK)
    rpg.train(game, opponent=source, episodes=800, out=tmp_path / "half", hooks=[stop_half_way], **QUICK)
    shutil.rmtree(source)
    moved = (tmp_path / "half").rename(tmp_path / "moved")
    with pytest.raises(rpg.InputError, match="plays differently"):
        rpg.train(game, resume=moved, opponent=tmp_path / "whole", progress=False)
    rpg.train(game, resume=moved, progress=False)
    assert weights(moved) == weights(tmp_path / "whole")


@pytest.mark.parametrize(
    "bots",
    [
        lambda seat: pyspiel.make_uniform_random_bot(seat, 0),
        lambda seat, seed: UniformRandomBot(seat, np.random.RandomState(seed)),
    ],
)
def test_a_run_against_bots_resumes_exactly_when_given_them_again(bots, tmp_path):
    found = rpg.train(KUHN, opponent=bots, episodes=500, out=tmp_path / "whole", **QUICK)
    assert found["return_vs_opponent_ci95"] > 0
    rpg.train(KUHN, opponent=bots, episodes=500, out=tmp_path / "half", hooks=[stop_half_way], **QUICK)
    with pytest.raises(rpg.InputError, match="Pass the same object again"):
        rpg.train(resume=tmp_path / "half")
    rpg.train(resume=tmp_path / "half", opponent=bots, progress=False)
    assert weights(tmp_path / "half") == weights(tmp_path / "whole")


@pytest.mark.parametrize("max_nodes", [None, 10])
@pytest.mark.parametrize(
    ("opponent", "other"),
    [
        (
            lambda seat: pyspiel.make_uniform_random_bot(seat, 0),
            lambda seat: rpg.load_policy("cfr:3", KUHN).to_bot(seat, seed=0),
        ),
        (lambda state: 1, lambda state: 0),
    ],
    ids=["bots", "function"],
)
def test_resuming_takes_the_same_opponent_and_no_other(max_nodes, opponent, other, tmp_path, capsys):
    game = rpg.load_game(KUHN, max_nodes=max_nodes)
    rpg.train(game, opponent=opponent, episodes=100, out=tmp_path, **QUICK)
    with pytest.raises(rpg.InputError, match="plays differently"):
        rpg.train(game, resume=tmp_path, opponent=other, episodes=200, progress=False)
    rpg.train(game, resume=tmp_path, opponent=opponent, episodes=200, progress=False)
    assert not capsys.readouterr().err


def test_resuming_imports_a_bot_only_with_leave_and_a_function_never(cli, tmp_path):
    code = tmp_path / "rivals.py"
    code.write_text(
        "import pyspiel\n"
        "def bet(state): return 1\n"
        "def bot(seat): return pyspiel.make_uniform_random_bot(seat, 0)\n"
    )
    for name in ("bet", "bot"):
        flags = ("--game", KUHN, "--opponent", f"rivals.py:{name}", "--episodes", 100, "--against", "none")
        assert cli("train", *flags, "--out", name).code == 0
    assert cli("train", "--resume", "bot", "--episodes", 200).refused("rivals.py:bot", "--trust-code")
    code.write_text(code.read_text() + "# edited\n")
    assert "has changed" in cli("train", "--resume", "bot", "--episodes", 200, "--trust-code").err
    code.unlink()
    assert cli("train", "--resume", "bet", "--episodes", 200, "--json").json["episodes"] == 200


def test_an_opponent_of_another_game_is_refused_before_a_folder_is_made(cli, tmp_path):
    run = cli("solve", "--game", KUHN_3, "--iterations", 1, "--out", "three", "--json").json["run"]
    assert cli("train", "--game", KUHN, "--opponent", run).refused("players=3")
    assert cli("train", "--game", KUHN, "--opponent", "cfr:0").refused("iterations")
    assert not (tmp_path / "logs").exists()


def test_a_sweep_takes_an_opponent_and_a_start_as_flags(cli):
    flags = ("--games", KUHN, "--opponent", "uniform", "--init", "cfr+:100", "--history", 1)
    (run,) = cli("sweep", *flags, "--separate-networks", "--episodes", 10, "--json").json["runs"]
    config = load_checkpoint(Path(run["run"])).config
    assert (config["opponent"], config["history"], config["separate_networks"]) == ("uniform", 1, True)
    assert run["nash_conv"] < 0.1


def test_a_sweep_knows_a_dict_by_its_contents(tmp_path):
    def sweep(mix):
        table = {card + moves: mix for card in "012" for moves in ("", "p", "b", "pb")}
        return rpg.sweep(KUHN, opponent=table, episodes=100, out=tmp_path, **QUICK)["runs"][0]

    assert sweep([1.0, 0.0])["best_response_return"] == pytest.approx(1)
    assert sweep([1.0, 0.0])["status"] == "skipped"
    with pytest.raises(rpg.InputError, match="was run with opponent"):
        sweep([0.0, 1.0])
    with pytest.raises(rpg.InputError, match="a run folder"):
        rpg.sweep(KUHN, opponent=rpg.load_policy("uniform", KUHN))
