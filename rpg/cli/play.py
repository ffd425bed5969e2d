"""`rpg play`"""

from dataclasses import dataclass
from typing import Annotated

from tyro.conf import Positional, arg

from rpg.cli.parsing import parse


@dataclass(frozen=True, kw_only=True)
class Flags:
    """Play against a policy in the terminal. It takes every seat but yours."""

    policy: Annotated[Positional[str], arg(metavar="POLICY")]
    """A run folder, a checkpoint, a policy CSV, uniform, or a bot such as cfr:500."""
    game: str | None = None
    """The game, unless the policy is a run or a checkpoint."""
    which: str = "final"
    """Which of a run's policies: current, ema, average or final."""
    seat: int | None = None
    """Keep this seat, counted from 0. By default you move one seat on after each episode."""
    episodes: int | None = None
    """Stop after this many episodes. By default, play until you quit."""
    seed: int | None = None
    """Repeat the same chance events and the same draws of the policy."""


def main(args: list[str]) -> None:
    flags = parse(args, "play", Flags)
    from rpg.playing import play

    play(**flags)
