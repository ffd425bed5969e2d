"""Policies into a checkpoint and out of it."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from envs.errors import InputError, require
from envs.game import Game
from envs.tree.tree import Tree
from rpg.policies.native_table import NativeTable
from rpg.policies.policy import Policy, TablePolicy
from rpg.runs.checkpoints import Arrays, Checkpoint, PackedPolicies, within

WHICH = ("current", "ema", "average", "final")


def pack(policies: Mapping[str, Policy]) -> PackedPolicies:
    described: dict[str, dict[str, Any]] = {}
    arrays: Arrays = {}
    for name, policy in policies.items():
        if network := getattr(policy, "network", None):
            described[name] = {
                "kind": "network",
                **asdict(network.spec),
                "encoding": vars(policy)["encoding"].record,
            }
            arrays |= {f"{name}/{key}": value.cpu().numpy() for key, value in network.state_dict().items()}
        elif isinstance(policy, NativeTable):
            described[name] = {"kind": "native table", "layout": policy.form.layout}
            arrays[f"{name}/table"] = policy.table
        else:
            described[name] = {"kind": "table", "tree": _fingerprint(policy.game.tree)}
            arrays[f"{name}/strategy"] = policy.strategy()
    return described, arrays


def unpack(checkpoint: Checkpoint, game: Game, which: str) -> Policy:
    name = checkpoint.final if which == "final" else which
    if name is None or name not in checkpoint.policies:
        kept = ", ".join([*checkpoint.policies, "final"])
        raise InputError(f"This run keeps no {which!r} policy. Choose from: {kept}.")
    policy = _rebuild(dict(checkpoint.policies[name]), within(name, checkpoint.policy_arrays), game)
    policy.which = name
    return policy


def _rebuild(described: dict[str, Any], arrays: Arrays, game: Game) -> Policy:
    changed = f"{game.name} has changed since this policy was saved. Use the versions in its run folder."
    kind = described.pop("kind")
    if kind == "native table":
        form = game.native and game.native.form
        layouts = [form.layout, form.unfolded().layout] if form else []
        require(described["layout"] in layouts, changed)
        return NativeTable(game, arrays["table"], unfolded=described["layout"] != layouts[0])
    if kind == "table":
        require(described["tree"] == _fingerprint(game.tree), changed)
        return TablePolicy(game, arrays["strategy"])

    import torch

    from agents.neural.nn.networks import NetworkSpec, PolicyNetwork
    from rpg.policies.network import NetworkPolicy

    encoding = game.encoding(described.pop("encoding"))
    spec = NetworkSpec(**{**described, "hidden": tuple(described["hidden"])})
    require((spec.inputs, spec.actions) == (encoding.size, game.num_actions), changed)
    with torch.random.fork_rng(devices=[]):  # loading must not move the caller's random stream
        network = PolicyNetwork(spec)
    network.load_state_dict({key: torch.tensor(array) for key, array in arrays.items()})
    return NetworkPolicy(game, network.requires_grad_(False), encoding)


def _fingerprint(tree: Tree) -> str:
    """A table is stored in the tree's order, so it fits only a tree with the same sequences."""
    digest = hashlib.sha256()
    for array in (tree.first_infostate, tree.first_sequence, tree.sequence_action, tree.name_bytes):
        digest.update(array.tobytes())
    return digest.hexdigest()[:16]
