"""The policies that a training run is given: its opponent, its starting point and its yardstick."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

from envs.errors import NoTree, require
from envs.inputs.encoding import OBSERVER_TENSOR, TENSOR
from envs.sampling.lineup import open_seats
from envs.sampling.player import Player
from rpg.players.kept import Kept, may_change, recall, recall_start
from rpg.players.loading import load_player, name_the_game
from rpg.players.pool import pool_of
from rpg.runs.compound_names import is_past
from rpg.runs.folder import first_format
from rpg.runs.launch import Launch
from rpg.training.planning.config import TrainConfig

_BOT_EPISODES = 128  # in a batch. Most bots play one at a time, and Ctrl-C waits for the batch


@dataclass(frozen=True)
class Given:
    kept: dict[str, Kept]  # by setting
    pool: Sequence[tuple[Kept, float]] = ()  # the opponents with their weights, if there are several
    past: float = 0.0  # the weight in that pool of the run's own earlier policies

    @classmethod
    def load(cls, launch: Launch) -> Self:
        name_the_game(launch, "init", "opponent")
        launch.game = launch.game.for_networks
        load = partial(load_player, game=launch.game)
        members = list(enumerate(launch.members("opponent") or ()))
        pool = [(recall(launch, "opponent", load, member=i), w) for i, (x, w) in members if not is_past(x)]
        kept: dict[str, Kept | None] = {}
        if pool:
            players, weights = [each.policy for each, _ in pool], [weight for _, weight in pool]
            kept["opponent"] = Kept("opponent", pool_of(players, weights))
        elif "opponent" in launch.values and not members:
            require(
                not is_past(launch.values["opponent"]), 'The past is a member of a pool. Give "pool(past)".'
            )
            kept["opponent"] = recall(launch, "opponent", load)
        kept |= {"against": _yardstick(launch), "init": recall_start(launch)}
        for each in filter(None, kept.values()):
            open_seats(each.policy)  # raises if there is none
        return cls(
            {key: each for key, each in kept.items() if each},
            pool,
            sum(w for _, (x, w) in members if is_past(x)),
        )

    def get(self, key: str) -> Player | None:
        """There is no `init` once the run has a checkpoint."""
        return self.kept[key].policy if key in self.kept else None

    def save(self, folder: Path) -> None:
        for each in (*self.kept.values(), *(member for member, _ in self.pool)):
            each.save(folder)

    def batch_limit(self, workers: int) -> dict[str, Any]:
        opponent = self.get("opponent")
        is_quick = opponent is None or all(each.at_once != 1 for each in opponent.seated.values())
        return {} if is_quick else {"most_batch_episodes": _BOT_EPISODES * max(workers, 1)}

    def inherited(self, network: object) -> dict[str, Any]:
        """The settings under which the start's weights fit, unless the run has another kind of `network`."""
        start: Any = self.get("init")
        spec = getattr(getattr(start, "network", None), "spec", None)
        if spec is None:
            return {}
        is_own = spec.factory is not None
        if callable(network) != is_own or (not is_own and network not in (None, spec.network)):
            return {}
        values = {"hidden": spec.hidden, "layer_norm": spec.layer_norm, "separate_networks": spec.seats > 1}
        return (
            values | _encoding_settings(start.encoding.record) | ({} if is_own else {"network": spec.network})
        )


def _yardstick(launch: Launch) -> Kept | None:
    """The `against` player. The default is a bot that needs a tree."""
    game, named = launch.game, launch.values.get("against")
    if named in (None, TrainConfig.against) and not (game.has_tree or _asked_for_default(launch)):
        return None
    if named == "none" or (launch.resumed and _was_ignored(launch)):
        return None
    load = partial(load_player, game=game)
    if may_change(str(named)):
        return recall(launch, "against", load)
    try:
        return Kept("against", load(launch.source("against", TrainConfig.against)))
    except NoTree as reason:
        raise NoTree(
            f"--against {named} cannot be made: {reason}\nGive uniform, mccfr:N or mcts:N."
        ) from None


def _asked_for_default(launch: Launch) -> bool:
    """A run's config.toml names the default bot even where it was never made."""
    return "against" in launch.flags or ("against" in launch.values and launch.game.native_form is not None)


def _was_ignored(launch: Launch) -> bool:
    """Earlier formats measured against it only exactly, and format 1 had no native games."""
    assert launch.resumed
    began, game = first_format(launch.resumed.folder), launch.game
    return not game.has_tree and (began == 1 or (began == 2 and game.native_form is None))


def _encoding_settings(record: dict[str, Any]) -> dict[str, Any]:
    if "inner" in record:  # the seat columns, which separate networks add again
        return _encoding_settings(record["inner"])
    if "turns" in record:
        return {"history": record["turns"], **_encoding_settings(record["present"])}
    return {"encoding": TENSOR if record["name"] == OBSERVER_TENSOR else record["name"]}
