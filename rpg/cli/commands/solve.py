"""`rpg solve`"""

from dataclasses import dataclass

from agents.solvers.solver import SolverSettings
from rpg.cli.flags import CodeFlags, OutputFlags, RunFlags
from rpg.cli.output import call_run
from rpg.cli.parsing import parse
from rpg.solving.settings import SolveSettings
from rpg.solving.solve import solve


@dataclass(frozen=True)
class Flags:
    """Solve a game with a tabular solver. The run folder can be evaluated, exported and played against."""

    game: str | None = None
    """An OpenSpiel game string, a .efg, .nfg, .csv or .game file, or file.py:Name."""
    init: str | None = None
    """A policy to start from: a run folder, a checkpoint, a policy CSV or a bot such as cfr:10."""


def main(args: list[str]) -> None:
    flags = parse(args, "solve", Flags, RunFlags, CodeFlags, OutputFlags, SolveSettings, SolverSettings)
    call_run(solve, flags)
