"""A policy that a run's setting names, copied into its folder so that the source may move or change."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from envs.catalog.code import references, trust
from envs.errors import require
from envs.game import Game
from envs.sampling.lineup import require_every_seat
from envs.sampling.player import Player
from rpg.players.fingerprint import fingerprint, is_same_opponent
from rpg.players.loading import load_player, names_code
from rpg.players.policy import Policy, TablePolicy
from rpg.players.seats import PolicySeats
from rpg.players.storage.stored import can_pack, pack, unpack
from rpg.runs.checkpoints.format import FOLDER, Arrays, Checkpoint, read_checkpoint, write_checkpoint
from rpg.runs.command import OBJECT
from rpg.runs.compound_names import innermost, members_of
from rpg.runs.folder import first_format
from rpg.runs.launch import Launch
from rpg.runs.reporting.progress import notify

_NAME = "current"


@dataclass(frozen=True)
class Kept:
    """The copy is a checkpoint. Of a bot, or code that no table can hold, it has only a fingerprint."""

    key: str
    policy: Player
    unsaved: Checkpoint | None = None

    def save(self, folder: Path) -> None:
        if self.unsaved is not None:
            _place(folder, self.key).parent.mkdir(parents=True, exist_ok=True)
            write_checkpoint(_place(folder, self.key), self.unsaved)


def recall(
    launch: Launch,
    key: str,
    load: Callable[[Any], Player],
    *,
    weights: bool = False,
    member: int | None = None,
) -> Kept:
    """A resumed run's copy, or else what `load` makes of the setting, or of that `member` of its pool.

    A network in a game with a tree is kept as its table, unless its `weights` are wanted.
    """
    name = key if member is None else f"{key}_{member}"
    path = _place(launch.resumed.folder, name) if launch.resumed else None
    earlier = read_checkpoint(path) if path and path.exists() else None
    if earlier and earlier.policies and not launch.is_given_anew(key):
        return Kept(name, _open(earlier, launch.game))
    source = launch.source(key, member=member)
    is_code = callable(source) or names_code(source)
    if names_code(source):
        source = references.load(source, key)
    if earlier and earlier.info["code"]:
        trust.reopen(earlier.info["code"], key, source)
    loaded = load(source)
    record = _record(launch, source, loaded, is_code=is_code, weights=weights)
    if earlier and not (earlier.policies or "fingerprint" in earlier.info):
        notify(f"The release that began this run kept nothing by which to check that its {key} is the same.")
    elif earlier:
        _require_same(key, earlier, record)
    elif launch.resumed and isinstance(source, str | os.PathLike) and os.path.exists(source):
        require(
            key in launch.given or first_format(launch.resumed.folder) in (1, 2),
            f"This run has lost its copy of the {key}. If {source} is still what it began with, give that "
            f"again as --{key}.",
        )
        notify(f"The run holds no copy of its {key}, so it reads {source} as it is now.")
    record = earlier or record
    if isinstance(loaded, Policy) and record.policies:
        factory = getattr(getattr(loaded.network, "spec", None), "factory", None)
        with trust.allowing(network=factory):
            loaded = _open(record, loaded.game)
    return Kept(name, loaded, None if earlier else record)


def recall_start(launch: Launch) -> Kept | None:
    """`--init`, if the run has yet to save a checkpoint."""
    if "init" not in launch.values or launch.checkpoint is not None:
        return None
    name = str(launch.values["init"])

    def load(source: object) -> Player:
        return require_every_seat(load_player(source, launch.game, whole=True))

    if may_change(name) or any(map(names_code, innermost(name))):
        return recall(launch, "init", load, weights=True)
    return Kept("init", load(launch.source("init")))


def may_change(name: str) -> bool:
    """Whether a setting's policy needs a copy. A bot's name is copy enough."""
    return name == OBJECT or bool(members_of(name)) or any(map(os.path.isabs, innermost(name)))


def require_same_play(key: str, old: Arrays, new: Arrays) -> None:
    same = old.keys() == new.keys() and all(_close(old[name], new[name]) for name in old)
    require(same, f"This {key} plays differently from the one that the run began with. Drop it.")


def _require_same(key: str, old: Checkpoint, new: Checkpoint) -> None:
    if "fingerprint" not in old.info:
        require_same_play(key, _without_probes(old.policy_arrays), _without_probes(new.policy_arrays))
        return
    require(
        "fingerprint" in new.info and is_same_opponent(old.info["fingerprint"], new.info["fingerprint"]),
        f"This {key} plays differently from the one that the run began with, or is made differently. "
        "Give that one, or start a new run.",
    )


def _without_probes(arrays: Arrays) -> Arrays:
    return {name: array for name, array in arrays.items() if "<probe>" not in name}


def _place(folder: Path, key: str) -> Path:
    """The start is needed just when there are no checkpoints, so it is not kept among them."""
    return (folder / "copy_of_init" if key == "init" else folder / FOLDER / key) / "policy.json"


def _record(launch: Launch, source: object, loaded: Player, *, is_code: bool, weights: bool) -> Checkpoint:
    info = {"code": None, "seats": sorted(loaded.policies) if isinstance(loaded, PolicySeats) else None}
    if isinstance(loaded, Policy) and loaded.game.has_tree and not (weights and can_pack(loaded)):
        loaded = TablePolicy(loaded.game, loaded.strategy())
    if not (isinstance(loaded, Policy) and can_pack(loaded)):
        known_by = {
            "code": references.record(source) if is_code else None,
            "fingerprint": fingerprint(source, loaded),
        }
        return Checkpoint(launch.command.name, 0, {}, None, known_by)
    described, arrays = pack({_NAME: loaded})
    return Checkpoint(launch.command.name, 0, {}, loaded.game.record, info, {}, described, arrays, _NAME)


def _open(record: Checkpoint, game: Game) -> Policy:
    policy, seats = unpack(record, game, _NAME), record.info["seats"]
    return policy if seats is None else PolicySeats(game, dict.fromkeys(seats, policy))


def _close(old: Any, new: Any) -> bool:
    return bool(old.shape == new.shape and np.allclose(old, new, rtol=0, atol=1e-6))
