"""`rpg meta-eval`"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from rich.console import Console
from rich.table import Table
from tyro.conf import Positional, arg

from rpg.cli.flags import OutputFlags
from rpg.cli.output import show
from rpg.cli.parsing import parse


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

    as_json = values.pop("json", False)
    result = meta_eval(**{key: value for key, value in values.items() if value is not None})
    show(
        {key: x for key, x in result.items() if as_json or key not in ("curves", "targets")}, as_json=as_json
    )
    if not as_json:
        Console(markup=False, highlight=False).print(_table(result))


def _table(result: dict[str, Any]) -> Table:
    curves = result["curves"]
    table = Table(title="Steps (seconds) to each exploitability")
    for heading in ("target", *curves):
        table.add_column(heading, justify="right")
    for row in result["targets"]:
        cells = (
            f"{n:,} ({row['seconds'][who]:.3g})" if n else "not reached" for who, n in row["steps"].items()
        )
        table.add_row(f"{row['target']:g}", *cells)
    table.add_section()
    table.add_row("at the end", *(f"{curve[-1]:.3g}" for curve in curves.values()))
    return table
