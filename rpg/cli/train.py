"""`rpg train`"""

from dataclasses import dataclass

from agents.neural.settings import GROUPS
from rpg.cli.flags import OutputFlags, RunFlags
from rpg.cli.output import point_to_tensorboard, show
from rpg.cli.parsing import parse
from rpg.training.config import TrainConfig
from rpg.training.train import train


@dataclass(frozen=True)
class Flags:
    """Train a neural agent by self-play. Flags override --config, which overrides the game's preset,
    which overrides the defaults shown here. The run's config.toml has the values that were used.
    """

    game: str | None = None
    """An OpenSpiel game string, or a .efg, .nfg or .csv file."""
    agent: str = "rpg"
    """qpg, rpg, rmpg, a2c, neurd, rcfr, politex, mmd, nfsp or deep-cfr."""


def main(args: list[str]) -> None:
    given = parse(args, "train", Flags, RunFlags, OutputFlags, TrainConfig, *GROUPS)
    as_json = given.pop("json", False)
    result = train(**given)
    show(result, as_json=as_json)
    if given.get("progress", True):
        point_to_tensorboard(result["run"])
