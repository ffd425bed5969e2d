"""The runs of every release open, play as they did, and resume. Never make a stored run anew."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from scripts.release.next_updates import NEXT_UPDATES, next_updates, training_runs
from scripts.release.stored_runs import PLAYS, function_of, probabilities, python_arguments

FIXTURES = Path(__file__).parents[1] / "fixtures"
ROUNDING = 5e-4  # other vector instructions, with noise in the last bit, have moved a figure by 1.3e-4
RUNS = sorted(path.parent for path in FIXTURES.glob(f"format_*/*/{PLAYS}"))


def label(run):
    return f"{run.parent.name}/{run.name}"


@pytest.mark.parametrize("stored", RUNS, ids=label)
def test_a_stored_run_plays_as_it_did_and_resumes(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, plays = stored.name, json.loads((stored / PLAYS).read_text())
    run = shutil.copytree(stored, Path("run"))

    def distance(which, expected):
        found = probabilities(run, name, plays["histories"], which)
        return np.abs(np.concatenate(found) - np.concatenate(expected)).max()

    for which, expected in plays["policies"].items():
        assert distance(which, expected) < 1e-5, which

    result = function_of(name)(**python_arguments(name), **plays["resume"], resume=run, progress=False)
    assert {key: result[key] for key in plays["resumed_to"]} == plays["resumed_to"]
    if "resumed" in plays:
        assert distance("final", plays["resumed"]) < 1e-6
    else:  # A learning rule may improve, but its last, tiny steps start from the stored weights and inputs.
        assert distance("current", plays["policies"]["current"]) < 0.01


@pytest.mark.parametrize("stored", training_runs(FIXTURES), ids=label)
def test_a_stored_training_run_goes_on_with_all_its_state(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = next_updates(stored, Path("run"))
    for when, seen in json.loads((stored / NEXT_UPDATES).read_text()).items():
        for name, expected in seen.items():
            np.testing.assert_allclose(
                found[when][name], expected, ROUNDING, ROUNDING, err_msg=f"{name}, {when} update"
            )
