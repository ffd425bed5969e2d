"""`rpg eval`"""

from dataclasses import dataclass

from rpg.cli.flags import OutputFlags, PolicyFlags, ThreadsFlag
from rpg.cli.output import call, show
from rpg.cli.parsing import parse
from rpg.evaluation.evaluate import evaluate


@dataclass(frozen=True)
class Flags(PolicyFlags):
    """Measure a policy: its NashConv, and its return against another."""

    against: str | None = None
    """Another player, who takes every other seat. Exact between policies, with a tree or in a native game."""
    approximate: bool = False
    """In place of NashConv, give a lower bound on it from trained responders. Needs no tree."""
    episodes: int | None = None
    """The episodes of each sampled measurement, for each seat. By default about a million decisions.
    On a native game, giving it asks for a sampled match."""
    responder_episodes: int | None = None
    """The episodes that train each seat's responder. By default about three million decisions."""
    seed: int = 0
    """Seeds whatever is sampled."""


def main(args: list[str]) -> None:
    flags = parse(args, "eval", Flags, ThreadsFlag, OutputFlags)
    call(evaluate, flags, lambda result: show(result, against=flags.get("against")))
