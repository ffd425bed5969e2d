"""`rpg meta-eval`"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from tyro.conf import Positional, arg

from rpg.cli.flags import OutputFlags
from rpg.cli.output import call, show
from rpg.cli.parsing import parse
from rpg.cli.tables import show_table


@dataclass(frozen=True)
class Flags:
    """Compare a meta-learned minimizer with RM and PRM on fresh games."""

    run: Annotated[Positional[Path], arg(metavar="RUN")]
    """A run of `rpg meta-train`, or one of its checkpoints."""
    distribution: str | None = None
    """By default the one that the learner was trained on."""
    steps: int | None = None
    """By default 2,048, or 32 on a river."""
    games: int | None = None
    """By default 256, or 2 on a river."""
    seed: int = 0
    """Seeds the games."""
    targets: tuple[float, ...] | None = None
    """The exploitabilities to tabulate. By default 1, 0.3, 0.1, 0.03, 0.01 and 0.003."""


def main(args: list[str]) -> None:
    values = parse(args, "meta-eval", Flags, OutputFlags)
    from rpg.meta.evaluation import meta_eval

    call(meta_eval, values, _show)


def _show(result: dict[str, Any]) -> None:
    curves, targets = result.pop("curves"), result.pop("targets")
    show(result)
    rows = [[f"{row['target']:g}", *(_arrival(row, who) for who in curves)] for row in targets]
    rows.append(["at the end", *(f"{curve[-1]:.3g}" for curve in curves.values())])
    print("\nSteps (seconds) to each exploitability")
    show_table(["target", *curves], rows, labels=0)


def _arrival(row: dict[str, Any], who: str) -> str:
    return f"{row['steps'][who]:,} ({row['seconds'][who]:.3g})" if row["steps"][who] else "not reached"
