"""`rpg play`"""

from dataclasses import dataclass

from rpg.cli.flags import PolicyFlags
from rpg.cli.parsing import parse


@dataclass(frozen=True, kw_only=True)
class Flags(PolicyFlags):
    """Play against a policy in the terminal. It takes every seat but yours."""

    seat: int | None = None
    """Keep this seat, counted from 0. By default you move one seat on after each episode."""
    episodes: int | None = None
    """Stop after this many episodes. By default, play until you quit."""
    seed: int | None = None
    """Repeat the same chance events and the same draws of the policy."""


def main(args: list[str]) -> None:
    flags = parse(args, "play", Flags)
    from rpg.viewing.play import play

    play(**flags)
