"""Any policy into a file that other programs read."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from envs.errors import InputError, NoTree, choose, require
from envs.game import GameLike
from envs.inputs.encoding import ScaledTensor
from envs.storage import PathLike, expand_home
from rpg.players.loading import PolicyLike, load_policy
from rpg.players.policy import Policy
from rpg.players.storage.policy_csv import encode_policy
from rpg.runs.code import Code, opens_runs
from rpg.runs.reporting.output import earlier_output, write_output

FORMATS = ("csv", "onnx")


@opens_runs
def export(
    policy: PolicyLike,
    *,
    out: PathLike,
    format: str,
    game: GameLike | None = None,
    which: str = "final",
    overwrite: bool = False,
    network: Code | None = None,
    agent: Code | None = None,
    trust_code: bool = False,
) -> dict[str, Any]:
    """Write a policy as a table ("csv") or a network ("onnx").

    A file that holds something else is replaced only with `overwrite`.
    """
    choose("format", format, FORMATS)
    path = Path(expand_home(out))
    is_file = os.path.isfile(path) or not (os.path.exists(path) or os.fspath(out).endswith(("/", os.sep)))
    require(is_file, f"{out} is not a file. Give --out a file's name, such as policy.{format}.")
    loaded = load_policy(policy, game, which=which)
    data, sizes = _as_csv(loaded) if format == "csv" else _as_onnx(loaded)
    is_free = overwrite or earlier_output(path) in (b"", data)
    require(is_free, f"{path} already exists. Choose another --out, or add --overwrite.")
    write_output(path, data)
    return {"out": str(path), "format": format, "game": loaded.game.name, **sizes}


def _as_csv(policy: Policy) -> tuple[bytes, dict[str, Any]]:
    if form := policy.game.native_form:
        raise NoTree(
            f"A CSV for {policy.game.name} would have a row for each action at about "
            f"{form.unfolded().num_infostates:,} infostates, which is too many. Export a network with "
            "--format onnx, or keep the run folder."
        )
    try:
        tree = policy.game.tree
    except NoTree as refusal:
        raise NoTree(
            f"A CSV needs the game's tree; a network needs none, with --format onnx.\n{refusal}"
        ) from None
    sizes = {"infostates": tree.num_infostates, "rows": tree.num_sequences - tree.num_players}
    return encode_policy(policy.game, policy.strategy()), {**sizes, **policy.game.recall_note}


def _as_onnx(policy: Policy) -> tuple[bytes, dict[str, int]]:
    network = policy.network
    if not hasattr(network, "spec"):  # Not isinstance, which would import torch to refuse a table.
        fit = "fit a network to it with `rpg train --init POLICY --episodes 1`, and export that run."
        mend = f"Use --format csv, or {fit}" if policy.game.has_tree else f"You can {fit}"
        raise InputError(f"This policy is not a network, so it has no ONNX form. {mend}")
    require(find_spec("onnx"), "ONNX export needs the onnx package. Install it: pip install onnx")
    from rpg.exporting.onnx_model import encode_network

    encoding = vars(policy)["encoding"]
    return encode_network(policy.game, network, encoding), {
        "features": policy.game.features.size if isinstance(encoding, ScaledTensor) else encoding.size,
        "actions": policy.game.num_actions,
    }
