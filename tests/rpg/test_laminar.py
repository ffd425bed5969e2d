from pathlib import Path

import numpy as np
import pytest

import rpg
from rpg import laminar
from rpg.runs.reporting.metrics import read_metrics


@pytest.mark.parametrize(
    ("flags", "parts"),
    [
        (("qre", "--rationality", 4), {"loss": laminar.Entropy(0.25)}),
        (("l2", "--alpha", 0.3), {"loss": laminar.SquaredDistance(0.3)}),
        (("perturbed", "--epsilon", 0.05), {"local_set": laminar.Simplex(0.05)}),
    ],
)
def test_a_solver_stops_at_the_gap_of_its_saved_policy(cli, flags, parts):
    result = cli("solve", "--game", "kuhn_poker", "--solver", *flags, "--target", 1e-4, "--json").json
    assert result["target_reached"] and result["gap"] <= 1e-4 < 0.01 < result["nash_conv"]
    assert laminar.gap(result["run"], **parts) == pytest.approx(result["gap"])
    assert laminar.gap(result["run"]) == pytest.approx(result["nash_conv"])
    assert read_metrics(Path(result["run"]))[-1]["eval/gap"] == result["gap"]
    assert laminar.solve("kuhn_poker", **parts, target=1e-4)["gap"] == result["gap"]


def test_a_run_with_an_own_minimizer_resumes_exactly(cli):
    parts = {"loss": laminar.SquaredDistance(0.1), "minimizer": laminar.per_infostate(rpg.regret.Hedge)}
    whole = laminar.solve("kuhn_poker", **parts, iterations=20)
    laminar.solve("kuhn_poker", **parts, iterations=7, out="split")
    with pytest.raises(rpg.InputError, match="started with loss"):
        laminar.solve("kuhn_poker", **parts | {"loss": laminar.Entropy(1)}, iterations=20, resume="split")
    laminar.solve("kuhn_poker", **parts, iterations=20, resume="split")
    assert np.array_equal(rpg.load_policy("split").strategy(), rpg.load_policy(whole["run"]).strategy())


def test_a_policy_outside_the_set_has_no_gap():
    with pytest.raises(rpg.InputError, match="outside the local set"):
        laminar.gap("cfr:100", "kuhn_poker", local_set=laminar.Simplex(0.2))


class Cubic:
    def __init__(self, weight):
        self.weight, self.calls = weight, 0

    def value(self, x, points):
        self.calls += 1
        return self.weight * (x**3).sum(axis=1)

    def gradient(self, x, points):
        return 3 * self.weight * x**2


class Floor(laminar.Simplex):
    def __repr__(self):
        return "Floor"


@pytest.mark.parametrize(
    ("key", "make"),
    [
        ("loss", Cubic),
        ("loss", lambda x: laminar.SquaredDistance(1, x * rpg.load_game("kuhn_poker").tree.uniform())),
        ("local_set", Floor),
        ("minimizer", lambda x: laminar.per_infostate(lambda actions: x and rpg.regret.Hedge(actions))),
    ],
)
def test_a_part_with_other_values_does_not_resume(cli, key, make):
    laminar.solve("kuhn_poker", **{key: (part := make(0.1))}, iterations=2, out="run")
    with pytest.raises(rpg.InputError, match=f"started with .*{key}"):
        laminar.solve("kuhn_poker", **{key: make(0.2)}, iterations=4, resume="run")
    for same in (part, make(0.1)):
        assert laminar.solve("kuhn_poker", **{key: same}, iterations=4, resume="run")["iterations"] == 4


def test_a_run_at_home_that_stored_only_a_name_resumes(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr("rpg.solving.laminar._name_says_all", lambda part: True, raising=False)
        laminar.solve("kuhn_poker", loss=Cubic(0.1), iterations=2, out="~/run")
    assert laminar.solve("kuhn_poker", loss=Cubic(0.1), iterations=4, resume="~/run")["iterations"] == 4
