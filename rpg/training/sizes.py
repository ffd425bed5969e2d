"""Making an agent only if it fits in memory."""

from itertools import pairwise

import torch

from agents.neural.agent import Agent
from agents.neural.building import build_agent
from agents.neural.nn.spec import NetworkSpec
from agents.neural.settings import Settings
from envs.errors import InputError
from rpg.runs.memory import is_out_of_memory, require_memory

# Four networks and the moments of three optimizers, in float32, and all of it again while it is being saved.
_BYTES_PER_WEIGHT = 2 * 4 * (4 + 3 * 2)


def make_agent(learner: type[Agent], spec: NetworkSpec, settings: Settings, device: torch.device) -> Agent:
    networks, fix = (
        f"Networks with hidden = {list(settings.hidden)}",
        "Give fewer or narrower --hidden layers.",
    )
    if spec.factory is not None:
        networks, fix = "Your networks", "Make them smaller."
    if device.type == "cpu" and spec.network == "mlp":
        weights = sum(
            before * after for before, after in pairwise((spec.inputs, *settings.hidden, spec.actions))
        )
        require_memory(_BYTES_PER_WEIGHT * weights * spec.seats, networks, fix)
    try:
        return build_agent(learner, spec, settings, device)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        if isinstance(error, RuntimeError):  # the networks are torch's, and the stores numpy's
            raise InputError(f"{networks} do not fit in the memory of {device}. {fix}") from None
        raise InputError(
            f"A store of {settings.store_megabytes:,.0f} MB does not fit in memory. Lower --store-megabytes."
        ) from None
