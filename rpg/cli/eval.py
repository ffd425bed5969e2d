"""`rpg eval`"""

from dataclasses import dataclass
from typing import Literal

from tyro.conf import Positional

from rpg.cli.output import show
from rpg.cli.parsing import parse
from rpg.evaluation.evaluate import evaluate


@dataclass(frozen=True)
class Options:
    """Measure a policy: its NashConv, and its return against another."""

    policy: Positional[str]
    """A run folder, a checkpoint, a policy CSV, uniform, or a bot such as cfr:500."""
    game: str | None = None
    """A game string or a game file. A run knows its own."""
    which: Literal["current", "ema", "average", "final"] = "final"
    """Which of a run's policies."""
    against: str | None = None
    """Another policy, or mccfr:N, which plays every other seat. Exact if the game has a tree."""
    approximate: bool = False
    """In place of NashConv, give a lower bound on it from trained responders. Needs no tree."""
    episodes: int | None = None
    """The episodes of each sampled measurement, for each seat. By default about a million decisions."""
    responder_episodes: int | None = None
    """The episodes that train each seat's responder. By default about three million decisions."""
    seed: int = 0
    """Seeds whatever is sampled."""
    json: bool = False
    """Print one JSON object."""
    progress: bool = True
    """Show progress on stderr."""


def main(args: list[str]) -> None:
    given = parse(args, "eval", Options)
    as_json = given.pop("json", False)
    show(evaluate(**given), as_json=as_json)
