"""`rpg check`"""

from dataclasses import dataclass
from typing import Annotated, Any

from tyro.conf import Positional, arg

from envs.errors import require
from rpg.checking import check_game
from rpg.cli.flags import JsonFlag
from rpg.cli.output import call
from rpg.cli.parsing import parse


@dataclass(frozen=True, kw_only=True)
class Flags:
    """Look for what would make a game's results wrong. It exits 2 if there is a fault."""

    game: Annotated[Positional[str], arg(metavar="GAME")]
    """A game string, a game file or file.py:Name."""


def main(args: list[str]) -> None:
    result = call(check_game, parse(args, "check", Flags, JsonFlag), _show)
    count = len(result["faults"])
    require(not count, f"{result['game']} has {count} fault{'s' * (count > 1)}, which the output names.")


def _show(result: dict[str, Any]) -> None:
    for kind in ("fault", "note"):
        for message in result[f"{kind}s"]:
            print(f"{kind}: {message}")
    if not result["faults"]:
        print(f"No fault was found in {result['game']}.")
