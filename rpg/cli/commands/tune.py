"""`rpg tune`"""

from dataclasses import dataclass
from typing import Any

from rpg.cli.flags import OutputFlags, TrustFlag
from rpg.cli.output import call
from rpg.cli.parsing import parse
from rpg.cli.studies import StudyFlags, by_setting, listed, number_or_word, require_once
from rpg.cli.tables import show_table
from rpg.cluster.jobs import short_name
from rpg.evaluation.figures import title_of
from rpg.training.studies.tune import tune


@dataclass(frozen=True)
class Flags(StudyFlags):
    """Search each agent's settings, run the best on fresh seeds, and write them as a config file. Repeating
    the command goes on where it stopped."""

    trials: int = 20
    """The settings to try for each agent. Each is trained on every game, unless it is pruned on the way."""
    space: tuple[str, ...] = ()
    """More to search: ranges such as entropy=0.01:0.3:log, and choices such as "hidden=[64],[64,64]".
    qpg:magnet=0:1 is for one agent alone."""
    default_space: bool = True
    """Also search the usual settings, around the plan's values."""
    metric: str | None = None
    """The NashConv or the return to improve. By default the best figure that each game has."""
    seeds: tuple[int, ...] = (0, 1, 2)
    """The fresh seeds on which the best settings are measured."""
    search_seed: int = 0
    """Seeds the choice of settings."""


def main(args: list[str]) -> None:
    require_once(args, "--space")
    given = parse(args, "tune", Flags, TrustFlag, OutputFlags)
    given["space"] = {key: _space(x) for key, x in by_setting("--space", given.get("space", ())).items()}
    call(tune, given, _show)


def _space(text: str) -> Any:
    ends = tuple(map(number_or_word, text.split(":")))
    return ends if len(ends) > 1 and isinstance(ends[0], float) else listed(text)


def _show(result: dict[str, Any]) -> None:
    rows = [
        [row["game"], short_name(row["agent"]), title_of(row["metric"]), str(row["seeds"]), _figure(row)]
        for entry in result["agents"]
        for row in entry["rows"]
    ]
    show_table(["game", "agent", "figure", "fresh seeds", "mean and 95% interval"], rows, labels=3)
    chosen = (f"{key} = {short_name(value)}" for key, value in result["best"].items())
    print(f"\nThe best settings are in {result['config']}: {', '.join(chosen)}")


def _figure(row: dict[str, Any]) -> str:
    return f"{row['mean']:.4g}" + ("" if row["high"] is None else f" ± {row['high'] - row['mean']:.2g}")
