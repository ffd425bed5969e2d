"""`rpg best-response`"""

from dataclasses import dataclass
from typing import Annotated

from tyro.conf import Positional, arg

from rpg.cli.flags import CodeFlags, OutputFlags, RunFlags
from rpg.cli.output import call, show
from rpg.cli.parsing import parse
from rpg.solving.best_response import ResponseSettings, best_response


@dataclass(frozen=True)
class Flags:
    """Write a run whose policy, in each seat, is the best response to POLICY in all the other seats."""

    policy: Annotated[Positional[str | None], arg(metavar="POLICY")] = None
    """A run folder, a checkpoint, a policy CSV, uniform, a bot such as cfr:10, or file.py:function."""
    game: str | None = None
    """An OpenSpiel game string, a .efg, .nfg, .csv or .game file, or file.py:Name. A run knows its own."""


def main(args: list[str]) -> None:
    flags = parse(args, "best-response", Flags, RunFlags, CodeFlags, OutputFlags, ResponseSettings)
    call(best_response, flags, lambda result: show(result, against=flags.get("policy")))
