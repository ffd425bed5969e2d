"""Where a policy came from: its name, its run and that run's learning curve."""

import io
import math
import os
from collections.abc import Sequence
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import numpy as np

from envs.storage import expand_home
from rpg.players.loading import PolicyLike, is_stored
from rpg.runs.checkpoints import format as checkpoints
from rpg.runs.compound_names import search_in
from rpg.runs.reporting.metrics import Row, read_metrics

_CURVE_POINTS = 500


def run_folder(policy: PolicyLike) -> Path | None:
    """None if it is no run's, or is a checkpoint that was copied out of its run."""
    path = _stored_path(policy)
    if path is not None:
        for run in (path, path.parent, path.parent.parent):
            stored = run / checkpoints.FOLDER
            if os.path.isdir(stored) and (path == run or stored in (path, path.parent)):
                return run
    return None


def short_names(policies: Sequence[PolicyLike]) -> list[str]:
    """With no more of the folders above them than tells them apart, since the page may be passed on."""
    paths = [*map(_name_parts, policies)]
    depth = 1
    while len({(prefix, *parts[-depth:]) for prefix, parts in paths}) < len(set(paths)):
        depth += 1
    return [prefix + "/".join(parts[-depth:]) for prefix, parts in paths]


def _name_parts(policy: PolicyLike) -> tuple[str, tuple[str, ...]]:
    """A search's prefix, and the folders down to the shortest name."""
    if not isinstance(policy, str | os.PathLike):
        return "", (type(policy).__name__,)
    if search := search_in(policy):
        prefix, parts = _name_parts(search[1])
        return search[0] + prefix, parts
    path = Path(expand_home(policy))
    if run := run_folder(policy):
        *above, name = run.resolve().parts
        return "", (*above, Path(name, path.relative_to(run)).as_posix())
    return "", path.absolute().parts if os.path.exists(path) else (path.name,)


def history(policy: PolicyLike, which: str) -> dict[str, Any]:
    """What made a stored policy, and its run's NashConv up to that checkpoint. Empty for other policies."""
    path, run = _stored_path(policy), run_folder(policy)
    if path is None:
        return {}
    with redirect_stderr(io.StringIO()):  # loading the policy has already reported any damaged checkpoint
        checkpoint = checkpoints.load_checkpoint(path)
    shown = checkpoint.final if which == "final" else which
    logged = read_metrics(run) if run else []
    rows = [row for row in logged if row.get("steps", row.get("iterations", math.inf)) <= checkpoint.step]
    axis = next((axis for axis in ("episodes", "iterations", "steps") if rows and axis in rows[-1]), "")
    curves = {
        name: _points(rows, axis, "eval/nash_conv" if name == checkpoint.final else f"eval/nash_conv_{name}")
        for name in dict.fromkeys([shown, *checkpoint.policies])
    }
    curves[f"{checkpoint.final}, estimated"] = _points(rows, axis, "eval/nash_conv_estimate")
    method = checkpoint.config.get("agent") or checkpoint.config.get("solver") or checkpoint.command
    return {
        "method": os.path.basename(method),
        "which": shown,
        "axis": axis,
        "curves": {name: points for name, points in curves.items() if points},
    }


def _stored_path(policy: PolicyLike) -> Path | None:
    return Path(expand_home(policy)) if isinstance(policy, str | os.PathLike) and is_stored(policy) else None


def _points(rows: list[Row], x: str, y: str) -> list[tuple[float, float]]:
    points = [(row.get(x, math.nan), row.get(y, math.nan)) for row in rows]
    points = [point for point in points if all(map(math.isfinite, point))]
    if len(points) <= _CURVE_POINTS:
        return points
    kept = np.geomspace(1, len(points), _CURVE_POINTS).round().astype(int) - 1  # they go on a log axis
    return [points[i] for i in np.unique(kept)]
