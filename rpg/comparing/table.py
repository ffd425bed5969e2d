"""`rpg.table`: the final figures of runs, over their seeds."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from envs.errors import InputError, choose, require
from envs.storage import PathLike
from rpg.comparing.logged import (
    Labels,
    LoggedRun,
    differences,
    find_column,
    grouped,
    one_for_each_seed,
    only_finished,
    short,
    title_in,
    unknown_metric,
)
from rpg.comparing.markup import FORMATS
from rpg.evaluation.figures import better_sign, row_of, telling_figures
from rpg.players.storage.stored import WHICH
from rpg.runs.reporting.progress import notify

_LEVEL = 0.05


def table(
    runs: PathLike | Iterable[PathLike],
    *,
    metric: str | None = None,
    which: str = "final",
    format: str = "markdown",
    labels: Labels | None = None,
) -> dict[str, Any]:
    """Return what `rpg table --json` prints: the `rows`, and the table as `text`.

    A row has the mean over seeds of one agent's last figure in one game, with Student's 95% interval. It is
    `best` if Welch's test tells it from the game's other rows. `metric` and `labels` are as in `plot`.
    """
    choose("format", format, FORMATS)
    choose("policy", which, WHICH)
    rows = []
    for game, groups in grouped(runs, labels).items():
        everyone = [run for group in groups.values() for run in group]
        opponents = [run.settings.get("opponent") for run in everyone]
        has_one_aim = all(map(_seats_earn_alike, everyone))
        names = [metric] if metric else telling_figures(opponents, has_one_aim=has_one_aim)
        wanted = [name if which == "final" else f"{name}_{which}" for name in names]
        _refuse_stray_settings(groups)
        finished = [run for run in everyone if run.is_finished]
        require(finished, f"No run of {game} has finished its budget. Resume them, or see `rpg plot`.")
        if (column := find_column([run.rows[-1] for run in finished], wanted)) is None:
            raise unknown_metric([run.rows[-1] for run in finished], wanted[0])
        own = [_row(game, label, group, column) for label, group in groups.items()]
        title = {"title": title_in(finished, short(column))}
        rows += _with_best([row | title for row in own if row], better_sign(short(column)))
    return {"rows": rows, "text": FORMATS[format](rows)}


def _seats_earn_alike(run: LoggedRun) -> bool:
    """The mean over the seats is logged only where it is not constant."""
    last = run.rows[-1] if run.rows else {}
    earned = {x for key, x in last.items() if re.fullmatch(r"eval/self_play_return_seat_\d+", key)}
    return len(earned) == 1 and "eval/self_play_return" in last


def _refuse_stray_settings(groups: Mapping[str, Sequence[LoggedRun]]) -> None:
    """An agent's settings that share seeds are a comparison. If they share none, they were meant as one."""
    for method in {group[0].method for group in groups.values()}:
        alike = [group for group in groups.values() if group[0].method == method]
        seeds = [seed for group in alike for seed in {run.seed for run in group}]
        if len(alike) > 1 and len(seeds) == len(set(seeds)):
            first, second = (group[0] for group in alike[:2])
            raise InputError(
                f"{first.path} and {second.path} differ in {', '.join(differences(first, second))}, so they "
                "are not seeds of one experiment. Leave one out, or give each a row with --labels."
            )


def _row(game: str, label: str, runs: Sequence[LoggedRun], column: str) -> dict[str, Any] | None:
    usable = []
    for run in only_finished(runs):
        if not np.isfinite(run.rows[-1].get(column, np.nan)):
            notify(f"Left out {run.path}: it did not end with {short(column)}.")
        else:
            usable.append(run)
    kept = one_for_each_seed(label, usable, lambda run: 0)
    by_run = {str(run.path): run.rows[-1][column] for run in kept}
    return row_of(game, label, short(column), by_run) if kept else None


def _with_best(rows: list[dict[str, Any]], sign: int) -> list[dict[str, Any]]:
    """Each test must pass, so together they need no correction for their number."""
    leader = max(rows, key=lambda row: sign * row["mean"])
    others = [row["values"] for row in rows if row is not leader]
    is_clear = bool(sign and others) and all(_differ(leader["values"], other) for other in others)
    return [row | {"best": is_clear and row is leader} for row in rows]


def _differ(first: Sequence[float], second: Sequence[float]) -> bool:
    from scipy.stats import ttest_ind  # slow to import

    if min(len(first), len(second)) < 2:
        return False
    with warnings.catch_warnings(action="ignore"):  # about seeds that all gave one value
        return bool(ttest_ind(first, second, equal_var=False).pvalue < _LEVEL)
