"""Making an agent, or saying which size to lower if its memory is not granted."""

from typing import Any

import torch

from agents.neural.agent import Agent
from agents.neural.building import build_agent
from agents.neural.nn.spec import NetworkSpec
from agents.neural.settings import Settings
from envs.errors import InputError
from rpg.runs.memory import is_out_of_memory


def make_agent(
    learner: type[Agent], spec: NetworkSpec, settings: Settings, device: torch.device, **design: Any
) -> Agent:
    """It takes the arguments of `build_agent`."""
    networks, fix = (
        f"Networks with hidden = {list(settings.hidden)}",
        "Give fewer or narrower --hidden layers.",
    )
    if spec.factory is not None:
        networks, fix = "Your networks", "Make them smaller."
    try:
        return build_agent(learner, spec, settings, device, **design)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        if isinstance(error, RuntimeError):  # the networks are torch's, and the stores numpy's
            raise InputError(f"{networks} do not fit in the memory of {device}. {fix}") from None
        raise InputError(
            f"A store of {settings.store_megabytes:,.0f} MB does not fit in memory. Lower --store-megabytes."
        ) from None
