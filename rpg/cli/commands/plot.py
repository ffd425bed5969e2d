"""`rpg plot`"""

from dataclasses import dataclass
from typing import Any

from rpg.cli.flags import JsonFlag, RunsFlags
from rpg.cli.output import call, show
from rpg.cli.parsing import parse


@dataclass(frozen=True, kw_only=True)
class Flags(RunsFlags):
    """Draw learning curves: a panel for each game, with the spread over seeds of each agent."""

    out: str
    """The figure: a .png, .svg or .pdf file."""
    x: str | None = None
    """episodes, iterations, steps or seconds. By default the first of these that all the runs have."""
    spread: str = "range"
    """The band: the seeds' range or quartiles around their median, or ci95 around their mean."""
    x_scale: str = "log"
    """log or linear."""
    y_scale: str | None = None
    """log or linear. By default log for NashConv and exploitability."""
    title: str | None = None
    """A title above the panels."""


def main(args: list[str]) -> None:
    flags = parse(args, "plot", Flags, JsonFlag)
    from rpg.comparing.plots.plot import plot

    call(plot, flags, _show)


def _show(result: dict[str, Any]) -> None:
    curves = result["curves"]
    show(result | {"curves": len(curves), "runs": sum(len(curve["runs"]) for curve in curves)})
