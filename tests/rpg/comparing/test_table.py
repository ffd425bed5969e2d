import csv

import numpy as np
import pytest
from scipy import stats
from support.logged import make_run

import rpg


def make_seeds(name, finals, **config):
    for seed, final in enumerate(finals):
        make_run(f"runs/{name}-{seed}", [9, 9, final], seed=seed, **{"agent": name, **config})


def test_a_row_has_students_interval_over_the_last_figures(cli):
    make_seeds("rpg", finals := [0.3, 0.5, 0.2, 0.41])
    make_seeds("qpg", [0.7])
    lone, row = cli("table", "runs", "--json").json["rows"]
    assert (row["game"], row["agent"], row["seeds"]) == ("kuhn_poker", "rpg", 4)
    assert (row["low"], row["high"]) == pytest.approx(
        stats.t.interval(0.95, 3, np.mean(finals), stats.sem(finals))
    )
    assert (lone["mean"], lone["low"], lone["high"], row["best"]) == (0.7, None, None, False)
    assert "0.35 ± 0.21" in cli("table", "runs").out


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("column", "sign"), [("eval/nash_conv", -1), ("eval/return_vs_uniform", 1)])
def test_the_best_is_marked_just_when_it_beats_each_other_row(cli, seed, column, sign):
    finals = np.random.default_rng(seed).normal([[5], [5 + sign], [5 + 3 * sign]], [[0.3], [1], [1]], (3, 4))
    for name, own in zip("abc", finals, strict=True):
        make_seeds(name, own, column=column)
    leader = np.argmax(sign * finals.mean(axis=1))
    others = np.delete(finals, leader, axis=0)
    is_clear = all(stats.ttest_ind(finals[leader], x, equal_var=False).pvalue < 0.05 for x in others)
    found = rpg.table("runs")
    assert [row["best"] for row in found["rows"]] == [is_clear and i == leader for i in range(3)]
    assert found["text"].count("**") == 2 * is_clear


def test_runs_that_differ_in_more_than_the_seed_are_never_pooled(cli):
    make_run("runs/a", [3, 2, 1], seed=0, entropy=0.1)
    make_run("runs/b", [3, 2, 2], seed=1, entropy=0.2)
    assert cli("table", "runs").refused("differ in entropy", "--labels")
    assert [row["agent"] for row in rpg.table(["runs/a", "runs/b"], labels=["x", "y"])["rows"]] == ["x", "y"]
    assert cli("table", "runs/a", "runs/b", "--labels", "x", "x").refused("entropy")
    make_run("runs/c", [3, 2, 4], seed=0, entropy=0.2)
    rows = rpg.table("runs")["rows"]
    assert [(row["agent"], row["mean"]) for row in rows] == [
        ("rpg (entropy=0.1)", 1),
        ("rpg (entropy=0.2)", 3),
    ]


def test_an_unfinished_run_and_a_copy_are_left_out(cli):
    make_seeds("rpg", [1, 2], steps=3000)
    make_run("runs/rpg-2", [9, 9], episodes=(10, 100), seed=2, steps=3000)
    make_run("runs/x-copy", [9, 9, 1], seed=0, steps=3000)
    outcome = cli("table", "runs", "--json")
    assert outcome.json["rows"][0]["values"] == [1, 2]
    assert "rpg-2: it has not finished" in outcome.err and "x-copy" in outcome.err
    assert cli("table", "runs/rpg-2").refused("finished")
    assert cli("table", "runs", "--metric", "nashconv").refused("nash_conv")


def test_a_name_stays_text_in_every_format(cli):
    make_seeds("rpg", [1e-9, 2e-9])
    name = "=[a|b]\n<i>_c_ 5% & $#{}~^\\"
    markdown, latex, table = (
        rpg.table("runs", format=x, labels=[name])["text"] for x in ("markdown", "latex", "csv")
    )
    assert r"| =\[a\|b\] \<i\>\_c\_ 5% \& \$#{}\~^\\ |" in markdown and "kuhn_poker" in markdown
    assert (
        r"={[}a\textbar{}b] \textless{}i\textgreater{}\_c\_ 5\% \& \$\#\{\}"
        r"\textasciitilde{}\textasciicircum{}\textbackslash{} &"
    ) in latex
    assert r"$1.5 \times 10^{-9} \pm 6.4 \times 10^{-9}$" in latex
    (row,) = csv.DictReader(table.splitlines(keepends=True))
    assert row["agent"].endswith(name) and not row["agent"].startswith("=")
    assert float(row["mean"]) == pytest.approx(1.5e-9)


@pytest.mark.parametrize(
    ("opponents", "title"),
    [
        (("cfr:3", "cfr:3"), "Return against cfr:3"),
        (("uniform", "cfr:3"), "NashConv"),
        (("pool(past)", "pool(past)"), "NashConv"),
    ],
)
def test_a_return_judges_only_runs_with_one_fixed_opponent(cli, opponents, title):
    for agent, opponent in zip(("qpg", "a2c"), opponents, strict=True):
        rpg.train("kuhn_poker", agent, opponent=opponent, episodes=10, hidden=[4], progress=False)
    assert {row["title"] for row in rpg.table("logs")["rows"]} == {title}


def test_a_team_is_judged_by_its_return(cli):
    rpg.train("tiny_hanabi", episodes=10, hidden=[4], progress=False)
    assert rpg.table("logs")["rows"][0]["metric"] == "self_play_return"


def test_starts_that_share_only_their_path_are_not_pooled(cli):
    for seed in (1, 2):
        rpg.solve(
            "kuhn_poker", iterations=seed, **{"out" if seed == 1 else "resume": "start"}, progress=False
        )
        rpg.train(init="start", seed=seed, episodes=10, hidden=[4], progress=False)
    assert cli("table", "logs").refused("differ in init")
