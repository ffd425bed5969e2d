import json
import re
import shutil
from pathlib import Path

import pytest
from support.holdem import holdem

import rpg

KUHN = ("--game", "kuhn_poker")


def page_data(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', Path(path).read_text(encoding="utf-8"))[1])


def test_figures_match_openspiels(cli):
    result = cli("view", "uniform", *KUHN, "--against", "cfr:500", "--json").json
    assert result["out"] == "view.html"
    assert result["nash_conv"] == pytest.approx(11 / 12) == 2 * result["exploitability"]
    assert result["values"] == pytest.approx([0.125, -0.125])
    assert result["returns"] == pytest.approx([-0.166877, -0.122630], abs=1e-6)
    data = page_data("view.html")
    assert data["against"]["nash_conv"] == pytest.approx(0.00233716, abs=1e-7)
    assert sum(data["infostates"]["leak"]) == pytest.approx(11 / 12, abs=1e-5)
    # Folding the king half of the time loses 3, at an infostate that a sixth of all play reaches.
    worst = {"player": 1, "infostate": "2b", "leak": 0.25, "reach": 1 / 6, "best_action": "Bet"}
    assert result["leaks"][0] == pytest.approx(worst)


def test_every_source_of_one_policy_gives_one_page(cli):
    assert cli("solve", *KUHN, "--solver", "cfr", "--iterations", 10, "--out", "run").code == 0
    assert cli("export", "run", "--format", "csv", "--out", "policy.csv").code == 0
    checkpoint = max(Path("run/checkpoints").glob("*.json"))
    loaded = rpg.load_policy("run")
    for source in ("run", checkpoint, "policy.csv", "cfr:10", loaded, loaded.to_openspiel()):
        result = rpg.view(source, game="kuhn_poker")
        assert result["nash_conv"] == pytest.approx(0.13739759)
        of_run = source in ("run", checkpoint)
        assert Path(result["out"]) == Path("run" if of_run else "", "view.html")
        assert ("curves" in page_data(result["out"])) == of_run


def test_the_curve_ends_at_the_policy_shown(cli):
    assert cli("solve", *KUHN, "--solver", "cfr", "--iterations", 10, "--out", "run").code == 0
    early = max(Path("run/checkpoints").glob("*.json"))
    assert cli("solve", "--resume", "run", "--iterations", 50).code == 0
    for source, which, end in ((early, "final", 10), ("run", "final", 50), ("run", "current", 50)):
        result = rpg.view(source, which=which)
        name, points = next(iter(page_data(result["out"])["curves"].items()))
        assert name == ("average" if which == "final" else which)
        assert points[-1] == pytest.approx([end, result["nash_conv"]])

    shutil.copytree("run/checkpoints", "run/copied")
    assert not page_data(rpg.view(Path("run/copied", early.name))["out"])["curves"]


def test_a_curve_of_estimates_is_drawn_and_named_so(cli):
    assert cli("solve", *KUHN, "--iterations", 3, "--out", "run").code == 0
    metrics = Path("run/metrics.csv")
    metrics.write_text(metrics.read_text().replace("eval/nash_conv,", "eval/nash_conv_estimate,"))
    curves = page_data(rpg.view("run")["out"])["curves"]
    assert "average" not in curves and len(curves["average, estimated"]) == 3


def test_bad_input_overwrites_nothing(cli):
    Path("index.html").write_text("mine")
    Path("folder.html").mkdir()
    assert cli("view", "uniform", *KUHN, "--out", "index.html").refused("index.html", "another --out")
    assert cli("view", "uniform", *KUHN, "--out", "folder.html").refused("Cannot write")
    assert cli("view", "uniform", *KUHN, "--out", "index.html/page.html").refused("Cannot write")
    assert cli("view", "uniform", *KUHN, "--out", "policy.csv").refused(".html")
    assert cli("view", "uniform").refused("--game")
    assert cli("view", "missing", *KUHN).refused("does not exist")
    assert cli("view", "uniform", *KUHN, "--against", "cfr:many").refused("cfr:500")
    assert cli("view", "uniform", "--game", "chess").refused("too large")
    assert Path("index.html").read_text() == "mine"
    assert sorted(path.name for path in Path().iterdir()) == ["folder.html", "index.html"]


def test_a_trained_run_is_viewed_and_plotted_as_it_evaluates(cli):
    assert cli("train", *KUHN, "--agent", "rpg", "--episodes", 20_000, "--out", "run").code == 0
    for which in ("current", "ema", "final"):
        nash_conv = pytest.approx(rpg.evaluate("run", which=which)["nash_conv"], abs=1e-5)
        assert rpg.view("run", which=which)["nash_conv"] == nash_conv
        data = page_data("run/view.html")
        assert data["axis"] == "episodes" and data["curves"][data["which"]][-1][1] == nash_conv
        assert rpg.plot("run", out="run.svg", which=which)["curves"][0]["median"][-1] == nash_conv


def test_a_leak_names_its_action_as_the_page_does(tmp_path):
    one_card = {"numHoleCards": 1, "numBoardCards": "0 1"}
    game = holdem(betting="nolimit", stack="4 4", blind="1 1", numRanks=2, numSuits=2, **one_card)
    leaks = rpg.view("uniform", game=game, out=tmp_path / "page.html", progress=False)["leaks"]
    names = {leak["best_action"].split()[0] for leak in leaks}
    assert names and names <= {"Fold", "Check", "Call", "Bet", "Raise"}
