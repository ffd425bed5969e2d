"""rpg solve"""

from dataclasses import dataclass

from agents.regret.solver import SolverSettings
from rpg.cli.output import point_to_tensorboard, show
from rpg.cli.parsing import parse
from rpg.solving.settings import SolveSettings
from rpg.solving.solve import solve


@dataclass(frozen=True)
class Flags:
    """Solve a game with a tabular solver. The run folder can be evaluated, exported and played against."""

    game: str | None = None
    """An OpenSpiel game string, or a .efg, .nfg or .csv file."""
    out: str | None = None
    """The run folder. By default, a new one in logs/."""
    config: str | None = None
    """A TOML file of settings, such as a run's config.toml. Flags win over it."""
    resume: str | None = None
    """Continue this run, bit for bit. --iterations or --target extends it."""
    progress: bool = True
    """Show progress on stderr."""
    json: bool = False
    """Print the result as one JSON object."""


def main(args: list[str]) -> None:
    flags = parse(args, "solve", Flags, SolveSettings, SolverSettings)
    as_json = flags.pop("json", False)
    result = solve(**flags)
    show(result, as_json=as_json)
    point_to_tensorboard(result["run"])
