"""`rpg view`"""

from dataclasses import dataclass

from rpg.cli.flags import OutputFlags, PolicyFlags, ThreadsFlag
from rpg.cli.output import call, show
from rpg.cli.parsing import parse


@dataclass(frozen=True, kw_only=True)
class Flags(PolicyFlags):
    """Write one offline page that shows a policy: its NashConv, where it leaks, and its whole strategy."""

    against: str | None = None
    """A second policy to show beside the first, such as cfr+:1000."""
    out: str | None = None
    """The page. By default view.html, in the run's folder or else the working folder."""


def main(args: list[str]) -> None:
    flags = parse(args, "view", Flags, ThreadsFlag, OutputFlags)
    from rpg.viewing.page import view

    call(view, flags, lambda result: show(result | {"leaks": None}, against=flags.get("against")))
