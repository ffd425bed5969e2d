"""`rpg meta-train`"""

from dataclasses import dataclass

from rpg.cli.flags import OutputFlags, RunFlags
from rpg.cli.output import call_run
from rpg.cli.parsing import parse
from rpg.meta.settings import MetaSettings


@dataclass(frozen=True)
class Flags(RunFlags):
    """Meta-learn a regret minimizer for a distribution of games."""


def main(args: list[str]) -> None:
    values = parse(args, "meta-train", Flags, OutputFlags, MetaSettings)
    from rpg.meta.training import meta_train

    call_run(meta_train, values)
