import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats
from support.logged import make_run

import rpg
from rpg.comparing.plots.curves import Curve
from rpg.comparing.plots.figure import Panel, draw


def texts(path):
    return ["".join(node.itertext()) for node in ElementTree.parse(path).findall(".//{*}text")]


@pytest.fixture
def curves(cli):
    return lambda *args: cli("plot", *args, "--out", "plot.svg", "--json").json["curves"]


def test_median_and_spread_over_seeds(curves):
    for seed, last in enumerate([0.1, 0.2, 0.3, 0.4, 5.0]):
        make_run(f"sweep/deep/{seed}", [1, 0.5, last], seed=seed)
    (curve,) = curves("sweep", "sweep/deep/0")
    assert len(curve["runs"]) == 5 and curve["episodes"] == [10, 100, 1000]
    assert (curve["low"][-1], curve["median"][-1], curve["high"][-1]) == (0.1, 0.3, 5.0)
    assert "Median and range over 5 seeds" in texts("plot.svg")
    (curve,) = curves("sweep", "--spread", "quartiles", "--x", "steps")
    assert (curve["low"][-1], curve["high"][-1], curve["steps"][-1]) == (0.2, 0.4, 3000)


def test_only_seeds_are_pooled(curves):
    make_run("a", [1, 1, 1], seed=0, learning_rate=0.1, hidden=[8])
    make_run("b", [1, 1, 1], seed=1, learning_rate=0.1, hidden=[8], game="kuhn_poker(players=2)")
    make_run("c", [1, 1, 1], seed=0, learning_rate=0.01, hidden=[8])
    make_run("d", [1, 1, 1], seed=0, agent="qpg")
    make_run("e", [1, 1, 1], seed=0, game="leduc_poker")
    assert [(curve["game"], curve["label"], curve["runs"]) for curve in curves(*"abcde")] == [
        ("kuhn_poker", "rpg (learning_rate=0.1)", ["a", "b"]),
        ("kuhn_poker", "rpg (learning_rate=0.01)", ["c"]),
        ("kuhn_poker", "qpg", ["d"]),
        ("leduc_poker", "rpg", ["e"]),
    ]


def test_game_files_are_told_apart_by_their_contents(curves):
    for name, text in zip("abc", ["1,0\n0,1", "1,0\n0,1", "2,0\n0,1"], strict=True):
        make_run(name, [1, 1, 1], game="m.csv", seed=ord(name))
        Path(name, "m.csv").write_text(text)
    found = [(curve["game"], curve["runs"]) for curve in curves(*"abc")]
    assert found == [("m.csv", ["a", "b"]), ("m.csv (2)", ["c"])]


def test_uneven_runs_are_interpolated_but_never_extended(cli):
    make_run("a", [4, "", 2, "nan"], episodes=(10, 20, 30, 40))
    make_run("b", [8, 6, 0], episodes=(10, 20, 80), seed=1)
    outcome = cli("plot", "a", "b", "--out", "plot.svg", "--json")
    (curve,) = outcome.json["curves"]
    assert (curve["episodes"], curve["low"], curve["high"]) == ([10, 20, 30], [4, 3, 2], [8, 6, 5])
    assert "a ends at 30 episodes" in outcome.err


def test_runs_measured_only_at_their_end(curves):
    for seed in range(3):
        make_run(
            f"runs/{seed}", [seed**2], episodes=[100 + seed], column="eval/nash_conv_lower_bound", seed=seed
        )
    (curve,) = curves("runs")
    assert (curve["episodes"], curve["median"]) == ([101], [1])
    assert "NashConv, lower bound" in texts("plot.svg")


def test_the_choice_of_metric_and_policy(cli, curves):
    make_run("a", ["1,2,-3"] * 3, column="eval/nash_conv,eval/nash_conv_ema,eval/return_vs_cfr")
    make_run("b", [1, 1, 1], agent="nfsp")
    assert curves("a", "--metric", "return_vs_cfr")[0]["median"] == [-3] * 3
    outcome = cli("plot", "a", "b", "--which", "ema", "--out", "plot.svg", "--json")
    assert [curve["median"] for curve in outcome.json["curves"]] == [[2] * 3]
    assert "Left out b" in outcome.err and "NashConv (ema policy)" in texts("plot.svg")


def test_solver_runs_alone_and_beside_agents(cli, curves):
    assert (
        cli("solve", "--game", "kuhn_poker", "--solver", "cfr", "--iterations", 100, "--out", "cfr").code == 0
    )
    (curve,) = curves("cfr")
    assert (curve["label"], curve["iterations"][-1]) == ("cfr", 100)
    assert curve["median"][-1] == pytest.approx(0.01645195)
    make_run("agent", [1, 1, 1])
    assert [curve["x"] for curve in curves("cfr", "agent")] == ["seconds"] * 2


@pytest.mark.parametrize(("suffix", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_each_format_repeats_and_replaces_itself(cli, suffix, start):
    make_run("run", [1, 0.5, 0.1])
    path = Path(rpg.plot("run", out=f"new/plot.{suffix}")["out"])
    first = path.read_bytes()
    assert first.startswith(start) and not re.search(rb"/Type3", first)
    rpg.plot([Path("run")], out=path)
    assert path.read_bytes() == first


def test_labels_stay_text(curves):
    make_run("run", [1, 1, 1], agent=r"$\frac$<b>", game=r"$\no$.efg")
    curves("run", "--title", r"$\oops$")
    assert {r"$\frac$<b>", r"$\no$.efg", r"$\oops$"} <= set(texts("plot.svg"))


@pytest.mark.parametrize(("last", "scale"), [(0.01, "log"), (0.0, "symlog")])
def test_log_axes_lose_no_value(last, scale):
    values = np.array([2.0, 1.0, last])
    curve = Curve("rpg", [], np.array([0.0, 10.0, 100.0]), values, values, values)
    (axes,) = draw([Panel("game", "x", "y", "log", "log", [curve])], title=None, note=None).axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", scale)
    assert axes.get_ylim()[0] <= last and axes.lines[0].get_xydata().tolist() == [[10, 1], [100, last]]


def test_bad_input_overwrites_nothing(cli):
    make_run("run", [1, 1, 1])
    make_run("new", [], episodes=[])
    Path("empty").mkdir()
    Path("photo.png").write_text("mine")
    out = ("--out", "plot.png")
    assert cli("plot", "run", "--out", "photo.png").refused("another --out")
    assert cli("plot", "run", "--out", "run/metrics.csv").refused(".png or .svg or .pdf")
    assert cli("plot", "run").refused("--out")
    assert cli("plot", *out).refused()
    assert cli("plot", "missing", *out).refused("does not exist")
    assert cli("plot", "empty", *out).refused("holds no run")
    assert cli("plot", "new", *out).refused("no metrics yet")
    assert cli("plot", "run", *out, "--metric", "nashconv").refused("Did you mean 'nash_conv'?")
    assert cli("plot", "run", *out, "--x", "iterations").refused("episodes, steps, seconds")
    assert cli("plot", "run", *out, "--x", "time").refused("seconds")
    assert Path("photo.png").read_text() == "mine" and not Path("plot.png").exists()


def test_a_file_that_embeds_one_of_ours_is_not_ours(cli):
    make_run("run", [1, 0.5, 0.1])
    svg, png, pdf = (
        Path(rpg.plot("run", out=f"p.{kind}")["out"]).read_bytes() for kind in ("svg", "png", "pdf")
    )
    theirs = {
        "report.html": b"<!doctype html><html><head></head><body>" + svg,
        "poster.svg": b'<svg width="9">' + svg[svg.index(b"<svg") :] + b"</svg>",
        "photo.png": b"\x89PNG IDAT" + png,
        "paper.pdf": pdf + b"999 0 obj\n<< /Creator (TeX) >>\nendobj\ntrailer\n<< /Info 999 0 R >>",
    }
    for name, data in theirs.items():
        Path(name).write_bytes(data)
        command = ("view", "uniform", "--game", "kuhn_poker") if name.endswith("html") else ("plot", "run")
        assert cli(*command, "--out", name).refused("did not write it")


def test_code_of_one_name_is_not_pooled(cli):
    for name, agent in zip(
        "abcd", ["/a/x.py:Mine", "/b/x.py:Mine", "/a/y.py:Mine", "/a/y.py:Mine"], strict=True
    ):
        make_run(name, [1, 1, 1], agent=agent, seed=0)
    outcome = cli("plot", *"abcd", "--out", "plot.svg", "--json")
    assert [curve["label"] for curve in outcome.json["curves"]] == [
        "x.py:Mine",
        "x.py:Mine (2)",
        "y.py:Mine",
    ]


def test_a_repeated_seed_counts_once(cli):
    make_run("runs/cut", [1, 1], episodes=(10, 100), agent="nfsp", seed=0)
    make_run("runs/first", [1, 1, 1], agent="nfsp", seed=0, entropy=0.1)
    make_run("runs/same", [1, 1, 1], agent="nfsp", seed=0, entropy=0.2)  # which nfsp never reads
    make_run("runs/second", [5, 5, 5], agent="nfsp", seed=1)
    outcome = cli("plot", "runs", "--out", "plot.svg", "--json")
    (curve,) = outcome.json["curves"]
    assert curve["runs"] == ["runs/first", "runs/second"] and curve["median"] == [3, 3, 3]
    assert outcome.err.count("same seed") == 2 and "Median and range over 2 seeds" in texts("plot.svg")


def test_runs_from_before_and_after_an_edit_are_not_pooled(curves):
    game = (
        "import pyspiel as p\nmake = lambda: p.create_matrix_game([[{0}, 0], [0, 1]], [[-{0}, 0], [0, -1]])"
    )
    for name, payoff in zip("abc", ("2 ", "(2)", "30"), strict=True):
        Path("g.py").write_text(game.format(payoff))
        rpg.solve("g.py:make", "rcfr", iterations=2, seed=ord(name), out=name, progress=False)
    assert [curve["runs"] for curve in curves(*"abc")] == [["a", "b"], ["c"]]
    for name, bias in zip("def", (True, True, False), strict=True):
        Path("n.py").write_text(
            f"import torch\ndef net(s): return torch.nn.Linear(s.inputs, s.outputs, {bias})"
        )
        rpg.train("kuhn_poker", network="n.py:net", episodes=10, against="none", seed=ord(name), out=name)
    assert [curve["runs"] for curve in curves(*"def")] == [["d", "e"], ["f"]]


def test_opponents_that_were_python_objects_are_told_apart(curves):
    for seed, (name, action) in enumerate(zip("abc", (0, 0, 1), strict=True)):
        opponent = lambda state, action=action: action  # noqa: E731
        rpg.train("kuhn_poker", opponent=opponent, episodes=10, against="none", seed=seed, out=name)
    assert [curve["runs"] for curve in curves(*"abc")] == [["a", "b"], ["c"]]


def test_the_interval_is_students_around_the_mean(curves):
    values = np.random.default_rng(0).uniform(0.01, 1, (4, 3))
    for seed, own in enumerate(values):
        make_run(f"runs/{seed}", own, seed=seed)
    (curve,) = curves("runs", "--spread", "ci95")
    expected = stats.t.interval(0.95, 3, values.mean(axis=0), stats.sem(values))
    np.testing.assert_allclose([curve["low"], curve["high"], curve["mean"]], [*expected, values.mean(axis=0)])
    assert "Mean and 95% interval over 4 seeds" in texts("plot.svg")


def test_labels_name_each_folder_or_rename_a_curve(curves, cli):
    for seed, folder in enumerate("abc"):
        make_run(f"runs/{folder}", [3, 2, 1], seed=seed, agent="qpg" if folder == "c" else "rpg")
    found = curves("runs/a", "runs/b", "runs/c", "--labels", "$x=1$", "Two", "Three")
    assert [each["label"] for each in found] == ["$x=1$", "Two", "Three"] and "$x=1$" in texts("plot.svg")
    assert [each["label"] for each in curves("runs", "--labels", "qpg=Q = 1")] == ["rpg", "Q = 1"]
    assert cli("plot", "runs", "--out", "b.svg", "--labels", "A", "B").refused("2 labels for 1", "rpg=Ours")
    assert cli("plot", "runs", "--out", "b.svg", "--labels", "qpg=rpg").refused("one label")


def test_a_long_title_stays_inside_the_figure():
    curve = Curve("a", [Path("a")], *np.ones((4, 1)))
    figure = draw([Panel("game", "x", "y", "log", "log", [curve])], title="How Agents Learn " * 12, note=None)
    figure.draw_without_rendering()
    (title,) = figure.texts
    assert all(figure.bbox.contains(*corner) for corner in title.get_window_extent().corners())
