import shutil

import pytest
from support.holdem import holdem

import rpg

QUIET = {"progress": False}
CARDS = holdem(numRanks=3, numSuits=2, numHoleCards=1, numBoardCards="0 1", maxRaises="1 2")


def test_a_solver_starts_at_a_run_and_resumes_without_it(cli, tmp_path):
    given = cli("solve", "--game", "leduc_poker", "--iterations", 200, "--out", "given", "--json").json
    (tmp_path / "warm.toml").write_text('game = "leduc_poker"\nsolver = "dcfr"\ninit = "given"\n')
    whole = cli("solve", "--config", "warm.toml", "--iterations", 30, "--json").json
    first = cli(
        "solve", "--game", "leduc_poker", "--solver", "dcfr", "--init", "given", "--iterations", 1, "--json"
    ).json
    assert first["nash_conv"] == pytest.approx(given["nash_conv"], rel=0.02) and first["iterations"] == 1
    shutil.rmtree(tmp_path / "given")
    resumed = cli("solve", "--resume", first["run"], "--iterations", 30, "--json").json
    assert resumed["nash_conv"] == whole["nash_conv"] < 1.2 * given["nash_conv"]


def test_a_run_without_a_checkpoint_resumes_from_its_copy_of_the_start(cli):
    rpg.solve("kuhn_poker", iterations=20, out="given", **QUIET)
    first = rpg.solve(init="given", iterations=3, out="run", **QUIET)
    shutil.rmtree("run/checkpoints")
    shutil.rmtree("given")
    rpg.solve("kuhn_poker", iterations=1, out="given", **QUIET)
    assert rpg.solve(resume="run", **QUIET)["nash_conv"] == first["nash_conv"]
    shutil.rmtree("run/checkpoints")
    shutil.rmtree("run/copy_of_init")
    assert cli("solve", "--resume", "run").refused("lost its copy", "--init")


def test_a_function_is_a_start_too(tmp_path):
    found = rpg.solve("kuhn_poker", "cfr", init=lambda state: 1, iterations=1, out=tmp_path, **QUIET)
    assert found["nash_conv"] == pytest.approx(2 / 3)  # of always betting; uniform play has 11 / 12


def test_a_start_that_cannot_be_used_is_refused_before_a_folder_is_made(cli, tmp_path):
    run = cli("solve", "--game", "kuhn_poker", "--iterations", 1, "--out", "kuhn", "--json").json["run"]
    assert cli("solve", "--game", "leduc_poker", "--init", run).refused("kuhn_poker", "leduc_poker")
    assert cli("solve", "--game", "kuhn_poker", "--init", "nowhere").refused("nowhere does not exist")
    assert cli("solve", "--game", "kuhn_poker", "--solver", "qre", "--init", run).refused("qre", "--init")
    assert cli("solve", "--resume", run, "--init", "cfr:5").refused("init")
    assert not (tmp_path / "logs").exists()


@pytest.mark.parametrize("name", ["liars_dice(dice_sides=3)", CARDS])
def test_a_native_form_starts_as_its_tree_does(name, tmp_path):
    native, compiled, found = rpg.load_game(name, max_nodes=1), rpg.load_game(name), []
    for game in (native, compiled):
        out = tmp_path / str(len(found))
        found.append(rpg.solve(game, "cfr", init="cfr:40", iterations=10, out=out, **QUIET))
    given = rpg.evaluate("cfr:40", compiled)["nash_conv"]
    assert found[0]["nash_conv"] == pytest.approx(found[1]["nash_conv"], rel=0.02)
    assert found[0]["nash_conv"] < given


def test_a_reference_has_moved_only_if_its_file_has(cli, tmp_path):
    (tmp_path / "opp.py").write_text("def bet(state): return 1")
    cli("solve", "--game", "kuhn_poker", "--init", "opp.py:bet", "--iterations", 1, "--out", "run")
    assert cli("solve", "--resume", "run", "--init", "uniform").refused("was started with init")


def test_a_run_keeps_the_name_of_a_start_that_has_gone(cli):
    cli("solve", "--game", "kuhn_poker", "--iterations", 1, "--out", "given")
    first = cli("solve", "--init", "given", "--iterations", 1, "--out", "run", "--json").json
    shutil.rmtree("given")
    resumed = cli("solve", "--resume", "run", "--init", "uniform", "--iterations", 2, "--json")
    assert resumed.json["settings"]["init"] == first["settings"]["init"] and "Ignoring init" in resumed.err
