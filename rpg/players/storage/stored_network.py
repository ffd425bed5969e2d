"""A policy network as data and back again. A description is used only if what it rebuilds plays alike."""

from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from agents.neural.agent import Agent
from agents.neural.building import build_agent
from agents.neural.nn import layers
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.nn.spec import NetworkSpec
from agents.torch_state import plain_torch, seeded
from envs.catalog.code import trust
from envs.errors import InputError, require
from envs.game import Game
from rpg.players.decisions import some_decisions
from rpg.players.network import NetworkPolicy, network_spec
from rpg.players.storage.probes import PROBE, Rows, require_same_outputs, take_probes
from rpg.runs.checkpoints.format import Arrays, Checkpoint
from rpg.runs.settings.own import settings_class
from rpg.runs.settings.values import build

Description = dict[str, Any]

_SEED = 0x5EED_0F_10AD  # no run's, so that a random tensor which is not saved cannot match by luck
_PROBED = "network"
_OWN_FIELDS = ("hidden", "layer_norm", "link", "power", "temperature")


@plain_torch()
def pack_network(policy: NetworkPolicy, rows: Rows | None) -> tuple[Description, Arrays] | None:
    """None if no description plays alike: at every infostate of a tree, or else at `rows`, and in outline."""
    network, game, plain = policy.network, policy.game, describe(policy)
    if layers.is_built_in(network):
        return plain, weights(network)
    if game.has_tree:
        rows = game.inputs(policy.encoding), game.tree.legal
    as_layers = layers.describe(network.body)
    for description in [plain, *([{**plain, "layers": as_layers}] if as_layers else [])]:
        with suppress(RuntimeError, TypeError):  # the weights or the arguments do not fit this description
            with own_random_numbers():
                rebuilt = _network(network.spec, description).to(next(network.parameters()).device)
            rebuilt.load_state_dict(network.state_dict(), strict=False)
            # A hook may only watch, so it is judged by what it does, if there are rows to judge on.
            outlines = [layers.outline(each, hooks=rows is None) for each in (rebuilt, network)]
            if (game.has_tree or outlines[0] == outlines[1]) and (
                not rows or plays_alike(rebuilt, network, rows)
            ):
                needs_code = network.spec.factory is not None and "layers" not in description
                return description, weights(rebuilt) | (probes(policy, rows) if needs_code else {})
    return None


def probes(policy: NetworkPolicy, rows: Rows | None) -> Arrays:
    """To keep beside weights that need the user's code."""
    return take_probes({_PROBED: policy.network}, probed_rows(policy, rows))


def probed_rows(policy: NetworkPolicy, met: Rows | None) -> Rows:
    game = policy.game
    if game.has_tree:
        return game.inputs(policy.encoding), game.tree.legal
    if met is not None:
        return met
    states = [state for own in some_decisions(game) for state in own]
    return policy.encoding(states), game.features.legal(states)


def describe(policy: NetworkPolicy) -> Description:
    spec = policy.network.spec
    names: tuple[str, ...] = ("inputs", "actions", *_OWN_FIELDS)
    if (spec.network, spec.seats) != ("mlp", 1):
        names += ("network", "seats", "role")
    return {
        "kind": "network",
        **{name: getattr(spec, name) for name in names},
        "encoding": policy.encoding.record,
    }


def weights(network: PolicyNetwork) -> Arrays:
    return {key: value.cpu().numpy() for key, value in network.state_dict().items()}


def plays_alike(one: PolicyNetwork, other: PolicyNetwork, rows: Rows) -> bool:
    return np.allclose(one.table(*rows), other.table(*rows), rtol=1e-5, atol=1e-7, equal_nan=True)


@plain_torch()
def unpack_network(
    checkpoint: Checkpoint, name: str, arrays: Arrays, game: Game, changed: str
) -> NetworkPolicy:
    """`changed` is the message for a game that no longer has the saved sizes."""
    description = checkpoint.policies[name]
    encoding = game.encoding(description["encoding"])
    require((description["inputs"], description["actions"]) == (encoding.size, game.num_actions), changed)
    named = "mlp" if "layers" in description else description.get("network", "mlp")
    code = trust.reopen(named, "network") if ":" in named else named
    spec = network_spec(game, encoding, code, separate=description.get("seats", 1) > 1)
    with own_random_numbers():
        if "agent" in description:
            network = _agent(checkpoint, description["agent"], spec).policies()[name]
        else:
            own = {key: description[key] for key in (*_OWN_FIELDS, "role") if key in description}
            own["hidden"] = tuple(own["hidden"])
            network = _network(replace(spec, **own), description)
    _load(network, arrays)
    require_same_outputs({_PROBED: network}, arrays)
    return NetworkPolicy(game, network.requires_grad_(False).eval(), encoding)


def own_random_numbers() -> AbstractContextManager[None]:
    """Rebuilding a network neither moves the caller's random stream nor depends on it."""
    return seeded(_SEED)


def _network(spec: NetworkSpec, description: Description) -> PolicyNetwork:
    body = layers.rebuild(description["layers"]) if "layers" in description else None
    return PolicyNetwork(spec, body).eval()


def _agent(checkpoint: Checkpoint, record: str, spec: NetworkSpec) -> Agent:
    """The user's agent as it was saved, since its networks may depend on any part of it."""
    learner = trust.reopen(record, "agent")
    agent = build_agent(learner, spec, build(settings_class(learner), checkpoint.config), torch.device("cpu"))
    _load(agent, checkpoint.state)
    return agent


def _load(holder: PolicyNetwork | Agent, arrays: Arrays) -> None:
    try:
        holder.load_state_dict(
            {key: torch.tensor(x) for key, x in arrays.items() if not key.startswith(PROBE)}
        )
    except (RuntimeError, KeyError) as error:
        cause = str(error).strip().splitlines()[-1].strip()[:300]
        raise InputError(
            f"The saved weights do not fit the network that its code makes now: {cause}\n"
            "Use the code as it was when the run was saved."
        ) from None
