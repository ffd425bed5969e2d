"""What ends a run, its budgets and its target, and how a resumed run takes new ones."""

from collections.abc import Mapping
from typing import Any

from envs.errors import require
from rpg.runs.checkpoints.format import Checkpoint
from rpg.runs.reporting.metrics import read_metrics
from rpg.runs.reporting.progress import notify
from rpg.runs.run import Run

_TIME, _TARGET = "minutes", "target"


def limits_reached(run: Run, values: Mapping[str, Any]) -> set[str]:
    """Those among the settings that the run's checkpoint has come to."""
    if (saved := run.checkpoint) is None:
        return set()
    budgets = _budgets(run, values)
    reached = {key for key, total in budgets.items() if _spent(saved, key) >= total}
    if values.get(_TARGET) is None:
        return reached
    if "target_reached" in saved.info:
        is_met = saved.info["target_reached"] and values[_TARGET] == saved.config.get(_TARGET)
    else:
        last = [row for row in read_metrics(run.folder) if row.get(run.axis) == saved.step]
        is_met = last and last[-1].get("eval/nash_conv", float("inf")) <= run.command.typed(_TARGET, values)
    return reached | ({_TARGET} if is_met else set())


def with_new_limits(run: Run, given: Mapping[str, Any]) -> dict[str, Any]:
    """The run's config under `given`. What has stopped the run gives way to a new budget."""
    old, new = _budgets(run, run.config), _budgets(run, given)
    dropped: set[str] = set()
    if new and not (new.keys() == {_TIME} and new[_TIME] <= old.get(_TIME, 0)):
        dropped = limits_reached(run, run.config)
        if new.keys() != {_TIME} and len(old) == 1:  # a count takes the place of a run's only budget
            dropped |= old.keys()
    for key in old.keys() - new.keys() - dropped if new else ():
        notify(f"The run keeps its {key} = {old[key]:,}, and ends at the first limit. --{key} changes it.")
    values = {key: value for key, value in run.config.items() if key not in dropped} | dict(given)
    if (saved := run.checkpoint) is not None:
        if not _budgets(run, values):  # config.toml has lost it, and the run would never end
            values |= _budgets(run, saved.config)
        for key, total in _budgets(run, values).items():
            done = _spent(saved, key)
            shown = f"{done:.3g}" if key == _TIME else f"{done:,}"
            require(
                total >= done or total == saved.config.get(key),  # the last step can overshoot
                f"{run.folder} has done {shown} {key}. --{key} is its total, so give more.",
            )
    return values


def _budgets(run: Run, values: Mapping[str, Any]) -> dict[str, float]:
    return {key: run.command.typed(key, values) for key in run.command.budgets if values.get(key) is not None}


def _spent(saved: Checkpoint, budget: str) -> float:
    return saved.info["seconds"] / 60 if budget == _TIME else saved.info.get(budget, saved.step)
