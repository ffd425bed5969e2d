"""`rpg table`"""

from dataclasses import dataclass
from typing import Literal

from rpg.cli.flags import JsonFlag, RunsFlags
from rpg.cli.output import call
from rpg.cli.parsing import parse
from rpg.comparing.table import table


@dataclass(frozen=True, kw_only=True)
class Flags(RunsFlags):
    """Print each agent's final figure in each game: the mean over seeds, and its 95% interval. The best is
    marked only where it is significantly better than all the others."""

    format: Literal["markdown", "latex", "csv"] = "markdown"
    """To save the table, redirect it, as in > table.tex."""


def main(args: list[str]) -> None:
    call(table, parse(args, "table", Flags, JsonFlag), lambda result: print(result["text"]))
