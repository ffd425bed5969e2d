"""The settings of a solver's run: which apply, and which may change when it is resumed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from agents.solvers.registry import SOLVERS, settings_read
from agents.solvers.solver import SolverSettings
from envs.errors import InputError, choose, require
from rpg.runs.checkpoints.format import Checkpoint
from rpg.runs.launch import Launch
from rpg.runs.reporting.progress import notify
from rpg.runs.run import CHECKPOINT_SECONDS
from rpg.runs.settings.values import keys_of

_MOST_ITERATIONS_TO_TARGET = 1_000_000


@dataclass(frozen=True)
class SolveSettings:
    solver: str = "cfr+"
    """cfr, cfr+, dcfr, pcfr+, rcfr, pgpi, acpi, qre, l2 or perturbed."""
    iterations: int | None = None
    """The run's total. By default 1,000, or at most 1,000,000 on the way to a target."""
    target: float | None = None
    """Stop at this NashConv; for qre, l2 and perturbed, at this gap."""
    checkpoint_seconds: float = CHECKPOINT_SECONDS
    """The time between checkpoints."""

    def __post_init__(self) -> None:
        choose("solver", self.solver, SOLVERS)
        for name in ("iterations", "target", "checkpoint_seconds"):
            value = getattr(self, name)
            require(value is None or value > 0, f"{name} is {value}. Give a number above 0.")


def check_all_read(solver: str, link: str, given: Mapping[str, Any], from_file: Mapping[str, Any]) -> None:
    """Refuse a flag that would do nothing. A file or a seed may serve several solvers, so they get a note."""
    other_link = "exponential" if link == "polynomial" else "polynomial"
    read = settings_read(solver, link)
    for key in keys_of(SolverSettings):
        if key in read or not (key in given or key in from_file):
            continue
        flag = f"--{key.replace('_', '-')}"
        if key not in given or key == "seed":
            notify(f"Ignoring {key}, which {solver} does not read.")
        elif key in settings_read(solver, other_link):
            raise InputError(f"The {link} link does not read {flag}. Drop it, or add --link {other_link}.")
        else:
            readers = [
                name for name in SOLVERS if key in settings_read(name, link) + settings_read(name, other_link)
            ]
            raise InputError(
                f"{solver} does not read {flag}. Drop it, or use --solver {' or '.join(readers)}."
            )


def with_limits(launch: Launch, saved: Checkpoint | None = None, default: int = 1_000) -> dict[str, Any]:
    """The launch's settings, with its iterations. A run that has spent them gets more for a new target.

    `saved` stands in for the checkpoint of a run that has none of its own.
    """
    values, given, saved = dict(launch.values), launch.given, saved or launch.checkpoint
    if saved and "target" in given and "iterations" not in given and saved.step == values.get("iterations"):
        values["iterations"] += _MOST_ITERATIONS_TO_TARGET
    if saved and "iterations" in given and "target" not in given and saved.info["target_reached"]:
        values.pop("target", None)
    values.setdefault("iterations", _MOST_ITERATIONS_TO_TARGET if "target" in values else default)
    return values
