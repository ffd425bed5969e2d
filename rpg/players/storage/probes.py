"""A few of a network's outputs, kept beside its weights. Code that no longer gives them has changed."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import torch
from torch import nn

from agents.neural.nn.backends.compiled import can_compile
from agents.neural.nn.layers import has_stock_link
from agents.neural.nn.networks import PolicyNetwork
from agents.torch_state import seeded
from envs.arrays import Mask, Singles
from envs.errors import require
from rpg.runs.checkpoints.format import Arrays

Rows = tuple[Singles, Mask]  # a network's inputs, and the legal actions

PROBE = "<probe>."  # starts the name of each array

_ROWS = 64
_ROUNDING = 1e-4  # of an output's size. Another processor's differ by about 1e-6


def take_probes(networks: Mapping[str, nn.Module], rows: Rows) -> Arrays:
    some = np.random.default_rng(0).permutation(len(rows[0]))[:_ROWS]
    features, legal = rows[0][some], rows[1][some]
    probes: Arrays = {"features": features, "legal": legal}
    for name, network in networks.items():
        probes |= {f"{kind}.{name}": x for kind, x in _answers(network, features, legal).items()}
    return {PROBE + key: array for key, array in probes.items()}


def require_same_outputs(networks: Mapping[str, nn.Module], arrays: Arrays) -> None:
    """Checkpoints of formats 1 and 2 have no probes, and pass."""
    if f"{PROBE}features" not in arrays:
        return
    for name, network in networks.items():
        now = _answers(network, arrays[f"{PROBE}features"], arrays[f"{PROBE}legal"])
        for kind, agree in (("outputs", _outputs_agree), ("policy", _policies_agree)):
            old, new = arrays.get(f"{PROBE}{kind}.{name}"), now.get(kind)
            require(
                old is None or (new is not None and new.shape == old.shape and agree(old, new)),
                f"With its saved weights, the run's {name} gives other outputs than it did, so its code has "
                "changed.\nUse the code of the network and the agent as it was when the run was saved.",
            )


def _outputs_agree(old: Singles, new: Singles) -> bool:
    return np.allclose(new, old, rtol=_ROUNDING, atol=_ROUNDING * (np.median(np.abs(old)) + 0.1))


def _policies_agree(old: Singles, new: Singles) -> bool:
    """A sharp link magnifies rounding, at the few rows where it is nearly undecided."""
    return bool(np.quantile(np.abs(new - old).max(axis=1), 0.9, method="lower") < 10 * _ROUNDING)


def _answers(network: Any, features: Singles, legal: Mask) -> Arrays:
    """On the CPU, since a GPU may round far more coarsely. An agent's own module may not take these rows."""
    found: dict[str, torch.Tensor] = {}
    is_policy = isinstance(network, PolicyNetwork)
    with seeded(0), torch.no_grad(), suppress(Exception):
        if not can_compile(network.body if has_stock_link(network) else network):  # asking may change it
            network = copy.deepcopy(network).cpu().eval()
        if is_policy:
            found["policy"] = network(torch.tensor(features), torch.tensor(legal)).float()
        found["outputs"] = (network.body if is_policy else network)(torch.tensor(features)).float()
    return {kind: x.detach().nan_to_num(0, 0, 0).numpy() for kind, x in found.items()}
