"""Learning curves of runs, as PNG, SVG or PDF."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from envs.errors import InputError, choose, require, suggest
from envs.storage import PathLike
from rpg.players.storage.stored import WHICH
from rpg.runs.reporting.output import write_output
from rpg.runs.reporting.progress import notify
from rpg.viewing.output import check_output
from rpg.viewing.plots.curves import Curve, LoggedRun, by_game, by_setting, one_for_each_seed, pool, read_runs
from rpg.viewing.plots.figure import SUFFIXES, Panel, render

AXES = ("episodes", "iterations", "steps", "seconds")
_SCALES = ("log", "linear")
_SPREADS = {"range": 0.0, "quartiles": 0.25}
_DEFAULT_METRICS = ("nash_conv", "nash_conv_lower_bound")
_METRIC_LABELS = {
    "nash_conv": "NashConv",
    "nash_conv_lower_bound": "NashConv, lower bound",
    "return_vs_cfr": "Return against the CFR bot",
}
_ENDS_EARLY = 0.9  # of the longest run of its curve


def plot(
    runs: PathLike | Iterable[PathLike],
    *,
    out: PathLike,
    x: str | None = None,
    metric: str | None = None,
    which: str = "final",
    spread: str = "range",
    x_scale: str = "log",
    y_scale: str | None = None,
    title: str | None = None,
) -> dict[str, Any]:
    """Draw the median and spread over seeds of each agent or solver, with a panel for each game.

    `runs` are run folders, or folders that hold some; the legend keeps their order. `x` is by default the
    first of `AXES` that all the runs of a panel have. `metric` is a column of metrics.csv, with or without
    its prefix; by default NashConv, or its lower bound for a game without a tree. `y_scale` is by default
    log for NashConv and exploitability, else linear.
    """
    choose("x axis", x or AXES[0], AXES)
    choose("policy", which, WHICH)
    choose("spread", spread, _SPREADS)
    for scale in (x_scale, y_scale or _SCALES[0]):
        choose("scale", scale, _SCALES)
    path = check_output(out, SUFFIXES)
    sources = [runs] if isinstance(runs, str | os.PathLike) else list(runs)
    require(sources, "There is nothing to plot. Give one or more run folders or sweep folders.")
    logged = read_runs(sources)

    suffix = "" if which == "final" else f"_{which}"
    wanted = [name + suffix for name in ([metric] if metric else _DEFAULT_METRICS)]
    panels, described, left_out = [], [], []
    for game, members in by_game(logged).items():
        column = _find_column(members, wanted) or wanted[0]
        axis = x or _shared_axis([run for run in members if any(column in row for row in run.rows)])
        left_out += [(run, column, axis) for run in members if not run.points(axis, column).size]
        groups = by_setting([run for run in members if run.points(axis, column).size])
        curves = [_pooled(label, group, axis, column, spread) for label, group in groups.items()]
        if curves:
            name = _short(column).removesuffix(suffix)
            scale = y_scale or ("log" if name.startswith(("nash_conv", "exploitability")) else "linear")
            panels.append(Panel(game, axis.capitalize(), _y_label(name, which), x_scale, scale, curves))
            described += [_describe(curve, game, axis, column) for curve in curves]
    if not panels:
        raise _nothing_to_plot(logged, wanted, x)
    for run, column, axis in left_out:
        notify(f"Left out {run.path}: it logged no {_short(column)} against {axis}.")
    note = _note([len(curve.runs) for panel in panels for curve in panel.curves], spread)
    write_output(path, render(panels, title=title, note=note, file_format=path.suffix[1:].lower()))
    return {"out": str(path), "curves": described}


def _columns(runs: Sequence[LoggedRun]) -> list[str]:
    return list(dict.fromkeys(column for run in runs for row in run.rows for column in row))


def _short(column: str) -> str:
    return column.rpartition("/")[2]


def _find_column(runs: Sequence[LoggedRun], wanted: Sequence[str]) -> str | None:
    columns = _columns(runs)
    return next((each for name in wanted for each in columns if name in (each, _short(each))), None)


def _shared_axis(runs: Sequence[LoggedRun]) -> str:
    """Agents count episodes and solvers iterations, so together they are drawn against seconds."""
    logged = [_columns([run]) for run in runs]
    return next((axis for axis in AXES if all(axis in columns for columns in logged)), AXES[-1])


def _pooled(label: str, runs: Sequence[LoggedRun], axis: str, column: str, spread: str) -> Curve:
    repeated, runs = runs, one_for_each_seed(runs, axis, column)
    for run in repeated:
        if not any(run is kept for kept in runs):
            notify(f"Left out {run.path}: the curve of {label} has another run with the same seed.")
    ends = {run.path: run.points(axis, column)[0, -1] for run in runs}
    shortest = min(ends, key=ends.__getitem__)
    if ends[shortest] < _ENDS_EARLY * max(ends.values()):
        notify(f"{shortest} ends at {ends[shortest]:,.6g} {axis}, so the curve of {label} ends there too.")
    return pool(label, runs, axis, column, _SPREADS[spread])


def _y_label(metric: str, which: str) -> str:
    label = _METRIC_LABELS.get(metric, metric[:1].upper() + metric[1:].replace("_", " "))
    return label if which == "final" else f"{label} ({which} policy)"


def _note(seeds: list[int], spread: str) -> str | None:
    fewest, most = min(seeds), max(seeds)
    counted = str(most) if fewest == most else f"{fewest} to {most}"
    return f"Median and {spread} over {counted} seeds" if most > 1 else None


def _describe(curve: Curve, game: str, axis: str, column: str) -> dict[str, Any]:
    return {
        "game": game,
        "label": curve.label,
        "runs": [str(run) for run in curve.runs],
        "x": axis,
        "metric": column,
        axis: curve.x.tolist(),
        "median": curve.median.tolist(),
        "low": curve.low.tolist(),
        "high": curve.high.tolist(),
    }


def _nothing_to_plot(runs: Sequence[LoggedRun], wanted: Sequence[str], x: str | None) -> InputError:
    columns = _columns(runs)
    metrics = [_short(column) for column in columns if column not in AXES]
    if not metrics:
        return InputError("These runs have logged no metrics yet. Plot them once they have.")
    if column := _find_column(runs, wanted):
        axes = ", ".join(axis for axis in AXES if axis in columns)
        return InputError(
            f"No run logged {_short(column)} against {x or 'an axis'}. Choose --x from: {axes}."
        )
    hint = suggest(wanted[0], metrics)
    return InputError(f"No run logged {wanted[0]!r}.{hint} Choose --metric from: {', '.join(metrics)}.")
