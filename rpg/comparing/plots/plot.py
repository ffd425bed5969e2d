"""Learning curves of runs, as PNG, SVG or PDF."""

from collections.abc import Iterable, Sequence
from typing import Any

from envs.errors import InputError, choose
from envs.storage import PathLike
from rpg.comparing.logged import (
    AXES,
    Labels,
    LoggedRun,
    columns_of,
    find_column,
    grouped,
    one_for_each_seed,
    short,
    title_in,
    unknown_metric,
)
from rpg.comparing.plots.curves import SPREADS, Curve, pool
from rpg.comparing.plots.figure import SUFFIXES, Panel, draw, render
from rpg.evaluation.figures import FIGURES
from rpg.players.storage.stored import WHICH
from rpg.runs.reporting.metrics import Row
from rpg.runs.reporting.output import write_output
from rpg.runs.reporting.progress import notify
from rpg.viewing.output import check_output

_SCALES = ("log", "linear")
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
    labels: Labels | None = None,
) -> dict[str, Any]:
    """Draw each agent or solver with its spread over seeds, in a panel for each game.

    `runs` are run folders, or folders that hold some; the legend keeps their order. `x` is by default the
    first of episodes, iterations, steps and seconds that all the runs of a panel have. `metric` is a column
    of metrics.csv, with or without its prefix; by default NashConv, or else the best figure that the game
    has. `y_scale` is by default log for NashConv and exploitability, else linear. `labels` has a name for
    each of `runs`, or is a dict from the usual labels to yours.
    """
    choose("x axis", x or AXES[0], AXES)
    choose("policy", which, WHICH)
    choose("spread", spread, SPREADS)
    for scale in (x_scale, y_scale or _SCALES[0]):
        choose("scale", scale, _SCALES)
    path = check_output(out, SUFFIXES)
    suffix = "" if which == "final" else f"_{which}"
    wanted = [name + suffix for name in ([metric] if metric else FIGURES)]
    panels, described, left_out, logged = [], [], [], []
    for game, groups in grouped(runs, labels).items():
        logged += (members := [run for group in groups.values() for run in group])
        column = _column(members, wanted)
        axis = x or _shared_axis([run for run in members if any(column in row for row in run.rows)])
        left_out += [(run, column, axis) for run in members if not run.points(axis, column).size]
        drawn = {
            label: [run for run in own if run.points(axis, column).size] for label, own in groups.items()
        }
        if curves := [_pooled(label, own, axis, column, spread) for label, own in drawn.items() if own]:
            name = short(column).removesuffix(suffix)
            scale = y_scale or ("log" if name.startswith(("nash_conv", "exploitability")) else "linear")
            y_label = title_in(members, name) + (f" ({which} policy)" if suffix else "")
            panels.append(Panel(game, axis.capitalize(), y_label, x_scale, scale, curves))
            described += [_describe(curve, game, axis, column, spread) for curve in curves]
    if not panels:
        raise _nothing_to_plot(_rows(logged), wanted, x)
    for run, column, axis in left_out:
        notify(f"Left out {run.path}: it logged no {short(column)} against {axis}.")
    note = _note([len(curve.runs) for panel in panels for curve in panel.curves], spread)
    write_output(path, render(lambda: draw(panels, title=title, note=note), path.suffix[1:].lower()))
    return {"out": str(path), "curves": described}


def _rows(runs: Iterable[LoggedRun]) -> list[Row]:
    return [row for run in runs for row in run.rows]


def _column(runs: Sequence[LoggedRun], wanted: Sequence[str]) -> str:
    """Where the exact NashConv is dear, a run has it only at its end, and a cheaper one has the curve."""
    kinds = [name for name in wanted if name.startswith("nash_conv")]
    curves = [x for x in kinds if any(sum(f"eval/{x}" in row for row in run.rows) > 1 for run in runs)]
    return find_column(_rows(runs), [*curves, *wanted]) or wanted[0]


def _shared_axis(runs: Sequence[LoggedRun]) -> str:
    """Agents count episodes and solvers iterations, so together they are drawn against seconds."""
    logged = [columns_of(run.rows) for run in runs]
    return next((axis for axis in AXES if all(axis in columns for columns in logged)), AXES[-1])


def _pooled(label: str, runs: Sequence[LoggedRun], axis: str, column: str, spread: str) -> Curve:
    ends = {run.path: run.points(axis, column)[0, -1] for run in runs}
    runs = one_for_each_seed(label, runs, lambda run: ends[run.path])
    shortest = min((run.path for run in runs), key=ends.__getitem__)
    if ends[shortest] < _ENDS_EARLY * max(ends.values()):
        notify(f"{shortest} ends at {ends[shortest]:,.6g} {axis}, so the curve of {label} ends there too.")
    return pool(label, runs, axis, column, spread)


def _note(seeds: list[int], spread: str) -> str | None:
    fewest, most = min(seeds), max(seeds)
    counted = str(most) if fewest == most else f"{fewest} to {most}"
    return f"{SPREADS[spread]} over {counted} seeds" if most > 1 else None


def _describe(curve: Curve, game: str, axis: str, column: str, spread: str) -> dict[str, Any]:
    return {
        "game": game,
        "label": curve.label,
        "runs": [str(run) for run in curve.runs],
        "x": axis,
        "metric": column,
        axis: curve.x.tolist(),
        "mean" if spread == "ci95" else "median": curve.middle.tolist(),
        "low": curve.low.tolist(),
        "high": curve.high.tolist(),
    }


def _nothing_to_plot(rows: Sequence[Row], wanted: Sequence[str], x: str | None) -> InputError:
    if not (column := find_column(rows, wanted)):
        return unknown_metric(rows, wanted[0])
    axes = ", ".join(axis for axis in AXES if axis in columns_of(rows))
    return InputError(f"No run logged {short(column)} against {x or 'an axis'}. Choose --x from: {axes}.")
