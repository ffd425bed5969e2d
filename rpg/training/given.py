"""The policies that a training run is given: its opponent, its starting point and its yardstick."""

import os
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self

from envs.encoding import OBSERVER_TENSOR, TENSOR
from envs.interop.bots import BotSeats
from rpg.players.kept import Kept, recall, recall_start
from rpg.players.loading import load_policy, name_the_game
from rpg.players.opponents import Opponent, load_opponent, open_seats
from rpg.players.policy import Policy
from rpg.runs.command import OBJECT
from rpg.runs.folder import first_format
from rpg.runs.launch import Launch
from rpg.runs.reporting.progress import notify
from rpg.training.planning.config import TrainConfig

_BOT_EPISODES = 128  # in a batch. Bots play one at a time, and Ctrl-C waits for the batch


@dataclass(frozen=True)
class Given:
    opponent: Opponent | None = None
    init: Policy | None = None  # None too once the run has a checkpoint
    against: Any = None  # anything that `load_policy` takes; None for the default
    kept: list[Kept] = field(default_factory=list)

    @classmethod
    def load(cls, launch: Launch) -> Self:
        name_the_game(launch, "init", "opponent")
        launch.game = launch.game.for_networks
        game, values, kept = launch.game, launch.values, {}
        if "opponent" in values:
            kept["opponent"] = recall(launch, "opponent", partial(load_opponent, game=game))
            open_seats(kept["opponent"].policy)  # raises if there is none
        against: Any = "none"
        named = values.get("against")
        if not _can_measure(launch):
            if (
                named not in (None, "none", TrainConfig.against)
                or launch.flags.get("against") == TrainConfig.against
            ):
                notify("Ignoring against, since this run has no exact returns. Use `rpg eval --against`.")
        elif named == OBJECT or os.path.isabs(str(named)):  # a bot's name is copy enough
            kept["against"] = recall(launch, "against", partial(load_policy, game=game))
            against = kept["against"].policy
        else:
            against = launch.source("against")
        start: Any = recall_start(launch)
        return cls(
            opponent=kept["opponent"].policy if "opponent" in kept else None,
            init=start and start.policy,
            against=against,
            kept=[*kept.values(), *([start] if start else [])],
        )

    def save(self, folder: Path) -> None:
        for each in self.kept:
            each.save(folder)

    @property
    def most_episodes(self) -> int | None:
        """In a batch of the default size."""
        return _BOT_EPISODES if isinstance(self.opponent, BotSeats) else None

    def inherited(self, network: object) -> dict[str, Any]:
        """The settings under which the start's weights fit, unless the run has another kind of `network`."""
        start: Any = self.init
        spec = getattr(start and start.network, "spec", None)
        if spec is None:
            return {}
        is_own = spec.factory is not None
        if callable(network) != is_own or (not is_own and network not in (None, spec.network)):
            return {}
        values = {"hidden": spec.hidden, "layer_norm": spec.layer_norm, "separate_networks": spec.seats > 1}
        return (
            values | _encoding_settings(start.encoding.record) | ({} if is_own else {"network": spec.network})
        )


def _can_measure(launch: Launch) -> bool:
    """Whether the run logs a return against the `against` policy."""
    # Format 1 had no native games. Its runs name the default bot, which could take hours to solve.
    is_old = launch.resumed is not None and first_format(launch.resumed.folder) == 1
    return launch.game.has_tree or (launch.game.native_form is not None and not is_old)


def _encoding_settings(record: dict[str, Any]) -> dict[str, Any]:
    if "inner" in record:  # the seat columns, which separate networks add again
        return _encoding_settings(record["inner"])
    if "turns" in record:
        return {"history": record["turns"], **_encoding_settings(record["present"])}
    return {"encoding": TENSOR if record["name"] == OBSERVER_TENSOR else record["name"]}
