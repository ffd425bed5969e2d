"""`rpg check`"""

from dataclasses import dataclass
from typing import Annotated

from tyro.conf import Positional, arg

from envs.errors import require
from rpg.checking import check_game
from rpg.cli.flags import JsonFlag
from rpg.cli.output import show
from rpg.cli.parsing import parse


@dataclass(frozen=True, kw_only=True)
class Flags(JsonFlag):
    """Look for what would make a game's results wrong. It exits 2 if there is a fault."""

    game: Annotated[Positional[str], arg(metavar="GAME")]
    """A game string, a game file or file.py:Name."""


def main(args: list[str]) -> None:
    flags = Flags(**parse(args, "check", Flags))
    result = check_game(flags.game)
    if flags.json:
        show(result, as_json=True)
    else:
        for kind in ("fault", "note"):
            for message in result[f"{kind}s"]:
                print(f"{kind}: {message}")
    count = len(result["faults"])
    require(not count, f"{result['game']} has {count} fault{'s' * (count > 1)}, which the output names.")
    if not flags.json:
        print(f"No fault was found in {result['game']}.")
