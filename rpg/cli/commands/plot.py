"""`rpg plot`"""

from dataclasses import dataclass
from typing import Annotated, Any

from tyro.conf import Positional, arg

from rpg.cli.flags import JsonFlag
from rpg.cli.output import call, show
from rpg.cli.parsing import parse


@dataclass(frozen=True, kw_only=True)
class Flags:
    """Draw learning curves: a panel for each game, with the median and spread over seeds of each agent."""

    runs: Annotated[Positional[tuple[str, ...]], arg(metavar="RUN ...")]
    """Run folders, or folders that hold some at any depth, such as a sweep's."""
    out: str
    """The figure: a .png, .svg or .pdf file."""
    x: str | None = None
    """episodes, iterations, steps or seconds. By default the first of these that all the runs have."""
    metric: str | None = None
    """A column of metrics.csv, such as return_vs_cfr. By default nash_conv, or else its lower bound."""
    which: str = "final"
    """Whose metric: that of the current, ema, average or final policy."""
    spread: str = "range"
    """What the band covers: the range over seeds, or their quartiles."""
    x_scale: str = "log"
    """log or linear."""
    y_scale: str | None = None
    """log or linear. By default log for NashConv and exploitability."""
    title: str | None = None
    """A title above the panels."""


def main(args: list[str]) -> None:
    flags = parse(args, "plot", Flags, JsonFlag)
    from rpg.viewing.plots.plot import plot

    call(plot, flags, _show)


def _show(result: dict[str, Any]) -> None:
    curves = result["curves"]
    show(result | {"curves": len(curves), "runs": sum(len(curve["runs"]) for curve in curves)})
