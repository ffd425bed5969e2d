"""`rpg meta-train`"""

from dataclasses import dataclass

from rpg.cli.flags import OutputFlags, RunFlags
from rpg.cli.output import point_to_tensorboard, show
from rpg.cli.parsing import parse
from rpg.meta.settings import MetaSettings


@dataclass(frozen=True)
class Flags(RunFlags):
    """Meta-learn a regret minimizer for a distribution of games."""


def main(args: list[str]) -> None:
    values = parse(args, "meta-train", Flags, OutputFlags, MetaSettings)
    from rpg.meta.training import meta_train

    as_json = values.pop("json", False)
    result = meta_train(**values)
    show(result, as_json=as_json)
    if values.get("progress", True):
        point_to_tensorboard(result["run"])
