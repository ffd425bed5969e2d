"""Runs that are paused and resumed."""

import rpg
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.training.hooks import Pause


def assert_same_state(one, other):
    one, other = load_checkpoint(one), load_checkpoint(other)
    assert one.step == other.step and one.state.keys() == other.state.keys()
    for key, array in one.state.items():
        assert array.tobytes() == other.state[key].tobytes(), key


def assert_resumes_exactly(game, agent, folder, **settings):
    whole = rpg.train(game, agent, out=folder / "whole", progress=False, **settings)
    half = rpg.train(game, agent, out=folder / "halves", hooks=[Pause(0.5)], progress=False, **settings)
    assert 0 < half["steps"] < whole["steps"]
    rpg.train(game, resume=folder / "halves", progress=False)
    assert_same_state(folder / "whole", folder / "halves")
