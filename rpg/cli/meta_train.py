"""`rpg meta-train`."""

from dataclasses import dataclass
from pathlib import Path

from rpg.cli.output import point_to_tensorboard, show
from rpg.cli.parsing import parse
from rpg.meta.settings import MetaSettings


@dataclass(frozen=True)
class Flags:
    """Meta-learn a regret minimizer for a distribution of games."""

    out: Path | None = None
    """The run folder. By default a new one under logs/."""
    config: Path | None = None
    """A TOML file of settings, which flags override."""
    resume: Path | None = None
    """Continue this run. --updates or --minutes sets a new total."""
    json: bool = False
    """Print the result as one JSON object."""


def main(args: list[str]) -> None:
    values = parse(args, "meta-train", Flags, MetaSettings)
    from rpg.meta.training import meta_train

    as_json = values.pop("json", False)
    result = meta_train(**values)
    show(result, as_json=as_json)
    point_to_tensorboard(result["run"])
