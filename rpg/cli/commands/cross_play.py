"""`rpg cross-play`"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from tyro.conf import Positional, arg

from rpg.cli.flags import CodeFlags, OutputFlags, ThreadsFlag
from rpg.cli.output import call, show_recall
from rpg.cli.parsing import parse
from rpg.cli.tables import show_table
from rpg.comparing.cross_play import cross_play


@dataclass(frozen=True)
class Flags:
    """Tabulate what each policy earns against each other one, averaged over the seats."""

    policies: Annotated[Positional[tuple[str, ...]], arg(metavar="POLICY ...")]
    """Run folders, checkpoints, policy CSVs, uniform, or bots such as cfr:500 or mcts:100. A folder of runs
    gives a policy for each agent and setting, with its seeds pooled."""
    game: str | None = None
    """A game string, a game file or file.py:Name. A run knows its own."""
    which: Literal["current", "ema", "average", "final"] = "final"
    """Which policy of each run."""
    episodes: int | None = None
    """In a game without a tree, the episodes of a match, for each seat. On a native game, giving it
    asks for sampled matches."""
    seed: int = 0
    """Seeds those matches."""
    out: str | None = None
    """Also draw the table as a heat map: a .png, .svg or .pdf file."""


def main(args: list[str]) -> None:
    call(cross_play, parse(args, "cross-play", Flags, ThreadsFlag, CodeFlags, OutputFlags), _show)


def _show(result: dict[str, Any]) -> None:
    rows = []
    for i, name in enumerate(result["policies"]):
        cells = [*zip(result["returns"][i], result["ci95"][i], strict=True)]
        cells.append((result["mean_returns"][i], result["mean_returns_ci95"][i]))
        figures = [f"{value:+z.4f}" + (f" ± {ci95:.4f}" if ci95 else "") for value, ci95 in cells]
        name += f" ({seeds} seeds)" if (seeds := result["seeds"][i]) > 1 else ""
        rows.append([str(i + 1), name, *figures, f"{result['ratings'][i]:z.4f}"])
    header = ["", result["game"], *(f"against {row[0]}" for row in rows), "mean", result["rated_by"]]
    show_table(header, rows, labels=2)
    show_recall(result)
