"""`rpg view`"""

from dataclasses import dataclass
from typing import Annotated

from tyro.conf import Positional, arg

from rpg.cli.output import show
from rpg.cli.parsing import parse


@dataclass(frozen=True, kw_only=True)
class Flags:
    """Write one offline page that shows a policy: its NashConv, where it leaks, and its whole strategy."""

    policy: Annotated[Positional[str], arg(metavar="POLICY")]
    """A run folder, a checkpoint, a policy CSV, uniform, or a bot such as cfr:500."""
    game: str | None = None
    """The game, unless the policy is a run or a checkpoint."""
    which: str = "final"
    """Which of a run's policies: current, ema, average or final."""
    against: str | None = None
    """A second policy to show beside the first, such as cfr+:1000."""
    out: str | None = None
    """The page. By default view.html, in the run's folder or else the working folder."""
    json: bool = False
    """Print the result as JSON, with the largest leaks."""


def main(args: list[str]) -> None:
    flags = parse(args, "view", Flags)
    from rpg.viewing.page import view

    as_json = flags.pop("json", False)
    result = view(**flags)
    if not as_json:
        del result["leaks"]
    show(result, as_json=as_json)
