"""Policies into a checkpoint and out of it."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from envs.errors import InputError, require
from envs.game import Game
from envs.tree.tree import Tree
from rpg.players.native_table import NativeTable
from rpg.players.policy import Policy, TablePolicy, UniformPolicy
from rpg.players.pool import Mixture
from rpg.players.search import Searching, with_search
from rpg.runs.checkpoints.format import Arrays, Checkpoint, PackedPolicies, within

WHICH = ("current", "ema", "average", "final")


Packed = tuple[dict[str, Any], Arrays]  # one policy's description and arrays


def pack(policies: Mapping[str, Policy]) -> PackedPolicies:
    return join({name: _pack(policy) for name, policy in policies.items()})


def _pack(policy: Policy) -> Packed:
    if isinstance(policy, Searching):
        return _compound({"kind": "search", "iterations": policy.iterations}, [policy.blueprint], {})
    if isinstance(policy, Mixture):
        return _compound({"kind": "mixture"}, policy.members, {"weights": policy.weights})
    return _as_network(policy) or pack_table(policy)


def _compound(description: dict[str, Any], members: Sequence[Policy], own: Arrays) -> Packed:
    uniform: Packed = {"kind": "uniform"}, {}
    described, arrays = join(
        {str(i): uniform if type(x) is UniformPolicy else _pack(x) for i, x in enumerate(members)}
    )
    return description | {"members": list(described.values())}, arrays | own


def can_pack(policy: Policy) -> bool:
    """Whether `pack` holds it as it is, without making a table of it first."""
    if isinstance(policy, Mixture | Searching):
        members = policy.members if isinstance(policy, Mixture) else [policy.blueprint]
        return all(type(each) is UniformPolicy or can_pack(each) for each in members)
    return type(policy) in (TablePolicy, NativeTable) or _as_network(policy) is not None


def join(packed: Mapping[str, Packed]) -> PackedPolicies:
    arrays = {f"{name}/{key}": array for name, (_, own) in packed.items() for key, array in own.items()}
    return {name: description for name, (description, _) in packed.items()}, arrays


def pack_table(policy: Policy) -> Packed:
    if isinstance(policy, NativeTable):
        return {"kind": "native table", "layout": policy.form.layout}, {"table": policy.table}
    return {"kind": "table", "tree": _fingerprint(policy.game.tree)}, {"strategy": policy.strategy()}


def unpack(checkpoint: Checkpoint, game: Game, which: str) -> Policy:
    name = checkpoint.final if which == "final" else which
    if name is None or name not in checkpoint.policies:
        kept = ", ".join([*checkpoint.policies, "final"])
        raise InputError(f"This run keeps no {which!r} policy. Choose from: {kept}.")
    policy = _rebuild(checkpoint, name, game)
    policy.which = name
    return policy


def _as_network(policy: Policy) -> Packed | None:
    if policy.network is None:
        return None

    from rpg.players.network import NetworkPolicy
    from rpg.players.storage.stored_network import pack_network

    return pack_network(policy, None) if type(policy) is NetworkPolicy else None


def _rebuild(checkpoint: Checkpoint, name: str, game: Game) -> Policy:
    description, arrays = checkpoint.policies[name], within(name, checkpoint.policy_arrays)
    changed = f"{game.name} has changed since this policy was saved. Use the versions in its run folder."
    kind = description["kind"]
    if kind == "uniform":
        return UniformPolicy(game)
    if kind in ("mixture", "search"):
        named = {f"{name}/{i}": each for i, each in enumerate(description["members"])}
        members = [_rebuild(replace(checkpoint, policies=named), each, game) for each in named]
        if kind == "search":
            return with_search(members[0], description["iterations"])
        return Mixture(members, arrays["weights"])
    if kind == "native table":
        form = game.native and game.native.form
        layouts = [form.layout, form.unfolded().layout] if form else []
        require(description["layout"] in layouts, changed)
        return NativeTable(game, arrays["table"], unfolded=description["layout"] != layouts[0])
    if kind == "table":
        require(description["tree"] == _fingerprint(game.tree), changed)
        return TablePolicy(game, arrays["strategy"])

    from rpg.players.storage.stored_network import unpack_network

    return unpack_network(checkpoint, name, arrays, game, changed)


def _fingerprint(tree: Tree) -> str:
    """A table is stored in the tree's order, so it fits only a tree with the same sequences."""
    digest = hashlib.sha256()
    for array in (tree.first_infostate, tree.first_sequence, tree.sequence_action, tree.name_bytes):
        digest.update(array.tobytes())
    return digest.hexdigest()[:16]
