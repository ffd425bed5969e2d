"""What a person reads: results as text, and the help."""

import re

import pytest

from rpg.cli.output import show

KUHN = ("--game", "kuhn_poker")


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_eval_labels_the_seats_and_names_the_opponent(cli):
    said = cli("eval", "uniform", *KUHN, "--against", "cfr:500").out
    assert "values in self-play seat 0: 0.125, seat 1: -0.125" in lines(said)
    assert "return against cfr:500 -0.144753" in lines(said)
    assert "returns by seat seat 0: -0.166877, seat 1: -0.12263" in lines(said)
    assert "±" not in said and "interval" not in said


def test_each_interval_stands_beside_its_own_figure(capsys):
    bound = {"nash_conv_lower_bound": 1.5}
    match = {"return": -2.0, "return_mbb": -20.0, "returns": [None, -2.0], "ci95": 0.25, "ci95_mbb": 2.5}
    show(bound | {"ci95": 0.04})
    show(bound | {"nash_conv_lower_bound_ci95": 0.03} | match, against="bot")
    assert lines(capsys.readouterr().out) == [
        "NashConv is at least 1.5 ± 0.04, a 95% interval",
        "NashConv is at least 1.5 ± 0.03, a 95% interval",
        "return against bot -2 ± 0.25 chips (-20 ± 2.5 mbb/g), a 95% interval",
        "returns by seat seat 1: -2",
    ]


def test_solve_prints_nash_conv_once(cli):
    command = ("solve", *KUHN, "--solver", "cfr", "--iterations", 10)
    assert re.findall(r"(?i)nash.?conv.* (\S+)", cli(*command).out) == ["0.137398"]
    assert {"nash_conv", "nash_conv_current", "nash_conv_average"} <= cli(*command, "--json").json.keys()


def test_the_help_of_train_opens_with_the_common_flags(cli):
    opening, _, rest = cli("train", "--help").out.partition("run options")
    flags = re.findall(r"(?m)^\W+(--[\w-]+)", opening[opening.index("--help") :])
    assert flags[:4] == ["--game", "--agent", "--minutes", "--episodes"] and len(flags) <= 8
    assert "The run's total of minutes" in opening
    assert "--trust-code" in rest and "--learning-rate" in rest and "Ray actors" in rest


@pytest.mark.parametrize("command", ["train", "psro"])
def test_the_help_shows_no_default_that_the_plan_may_replace(cli, command):
    run, _, agents = cli(command, "--help").out.partition("networks options")
    assert "(default:" in run and "--hidden" in agents and "(default:" not in agents


def test_exploit_names_its_opponent(cli):
    said = cli("exploit", "uniform", *KUHN, "--weight", 1, "--equilibrium", "cfr:3", "--iterations", 2).out
    assert "opponent uniform" in lines(said)
