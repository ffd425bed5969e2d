"""Apple's GPUs have no float64. The CPU stands in for one here, so that every machine can check it."""

import pytest
import torch
from torch.overrides import TorchFunctionMode

import rpg
from agents.neural.registry import AGENTS


class SinglePrecisionDevice(TorchFunctionMode):
    """A tensor counts as on the device unless it came from .cpu(), or from tensors that did."""

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        result = function(*args, **kwargs)
        if function is torch.Tensor.cpu:
            result = result.view_as(result)
            result.on_host = True
            return result
        inputs = [x for x in (*args, *kwargs.values()) if isinstance(x, torch.Tensor)]
        outputs = [
            x for x in (result if isinstance(result, tuple) else [result]) if isinstance(x, torch.Tensor)
        ]
        moved = kwargs.get("device") is not None or any(isinstance(x, torch.device) for x in args)
        if moved or any(x.dtype != torch.float64 and not hasattr(x, "on_host") for x in inputs):
            assert all(x.dtype != torch.float64 for x in inputs + outputs), f"float64 in {function.__name__}"
        elif inputs:
            for output in outputs:
                output.on_host = True
        return result


RICH_ROWS = {"network": "gru", "narrow": True, "whiten": True, "separate_networks": True}


@pytest.mark.parametrize("agent, more", [*((agent, {}) for agent in AGENTS), ("rpg", RICH_ROWS)])
def test_no_double_reaches_the_device(agent, more, tmp_path):
    small = {"batch_episodes": 8, "hidden": [4], "against": "none", "progress": False, **more}
    with SinglePrecisionDevice():
        rpg.train("kuhn_poker", agent, episodes=48, out=tmp_path, **small)
        assert rpg.train(resume=tmp_path, episodes=56, progress=False)["episodes"] == 56


def test_the_stand_in_refuses_what_the_device_would():
    with SinglePrecisionDevice():
        torch.ones(1).cpu().double()
        with pytest.raises(AssertionError, match="float64"):
            torch.ones(1).double().cpu()
