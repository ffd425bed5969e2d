"""One HTML file that shows a policy. Python computes the numbers, and page.js draws them."""

import base64
import hashlib
import html
import io
import json
import math
import os
from contextlib import redirect_stderr
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from envs import exact
from envs.game import GameLike
from envs.tree import Floats, Tree
from rpg.loading import PolicyLike, is_stored, load_policy
from rpg.runs import checkpoints
from rpg.runs.metrics import read_metrics
from rpg.viewing.leaks import Leaks, find_leaks, rounding_error
from rpg.viewing.moves import KnownMoves
from rpg.viewing.output import CREATOR, check_output, write_output

LEAKS_RETURNED = 10
_CURVE_POINTS = 500
_SCRIPTS = ("elements.js", "curve.js", "entry.js", "page.js")


def view(
    policy: PolicyLike,
    *,
    game: GameLike | None = None,
    which: str = "final",
    against: PolicyLike | None = None,
    out: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """Write a page with the policy's NashConv, its leaks and its whole strategy, beside that of `against`.

    `out` is view.html by default: in the run's folder if the policy is a run's, else in the working folder.
    """
    run = _run_folder(policy)
    path = check_output(Path(run or "", "view.html") if out is None else out, (".html", ".htm"))
    loaded = load_policy(policy, game, which=which)
    tree, strategy = loaded.game.tree, loaded.strategy()
    other = None if against is None else load_policy(against, loaded.game).strategy()
    leaks, known = find_leaks(tree, strategy), KnownMoves(loaded.game)

    nash_conv = exact.nash_conv(tree, strategy)
    result: dict[str, Any] = {
        "out": str(path),
        "game": loaded.game.name,
        "nash_conv": nash_conv,
        "exploitability": nash_conv / tree.num_players,
        "values": exact.values(tree, strategy).tolist(),
    }
    data = {
        "policy": _label(policy),
        "best_values": exact.best_response_values(tree, strategy).tolist(),
        "rounding_error": rounding_error(tree),
        **_tables(tree, strategy, leaks, known),
    }
    if is_stored(policy):
        data |= _history(Path(policy), run, which)
    if other is not None:
        returns = _returns(tree, strategy, other)
        result |= {"return": float(np.mean(returns)), "returns": returns, "ci95": 0.0}
        data["against"] = {
            "policy": _label(against),
            "nash_conv": exact.nash_conv(tree, other),
            "probability": _rounded(other),
        }
    # The page may be passed on, so it does not record where it was written.
    write_output(path, _render({key: x for key, x in result.items() if key != "out"} | data))
    return result | {"leaks": _largest(tree, leaks, known.action_names)}


def _run_folder(policy: PolicyLike) -> Path | None:
    """None for a checkpoint that was copied out of its run."""
    if not is_stored(policy):
        return None
    path = Path(policy)
    candidates = (path, path.parent, path.parent.parent)
    return next((run for run in candidates if _is_inside(path, run)), None)


def _is_inside(path: Path, run: Path) -> bool:
    stored = run / checkpoints.FOLDER
    return os.path.isdir(stored) and (path in (run, stored) or path.parent == stored)


def _label(policy: PolicyLike) -> str:
    if not isinstance(policy, str | os.PathLike):
        return type(policy).__name__
    if run := _run_folder(policy):
        return Path(run.resolve().name, Path(policy).relative_to(run)).as_posix()
    return Path(policy).name


def _history(source: Path, run: Path | None, which: str) -> dict[str, Any]:
    """How the policy was made, and its run's NashConv up to that checkpoint."""
    with redirect_stderr(io.StringIO()):  # loading the policy has already reported any damaged checkpoint
        checkpoint = checkpoints.load_checkpoint(source)
    name = checkpoint.final if which == "final" else which
    rows = read_metrics(run) if run else []
    rows = [row for row in rows if next(iter(row.values()), math.inf) <= checkpoint.step]
    axis = next((axis for axis in ("episodes", "iterations", "steps") if rows and axis in rows[-1]), "")
    curves = {}
    for kept in dict.fromkeys([name, *checkpoint.policies]):
        column = "eval/nash_conv" if kept == checkpoint.final else f"eval/nash_conv_{kept}"
        points = [(row.get(axis, math.nan), row.get(column, math.nan)) for row in rows]
        if points := [point for point in points if all(map(math.isfinite, point))]:
            # Evenly on a log axis, which is how they are drawn.
            shown = np.geomspace(1, len(points), _CURVE_POINTS).round().astype(int) - 1
            curves[kept] = [points[i] for i in np.unique(shown)]
    method = checkpoint.config.get("agent") or checkpoint.config.get("solver") or checkpoint.command
    return {"method": method, "which": name, "axis": axis, "curves": curves}


def _tables(tree: Tree, strategy: Floats, leaks: Leaks, known: KnownMoves) -> dict[str, Any]:
    """Columns rather than records, and each name once: the page of a large game stays small."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(known.action_names))}
    return {
        "action_names": list(numbers),
        "moves": known.moves,
        "infostates": {
            "name": tree.names,
            "player": tree.infostate_player.tolist(),
            "first_sequence": tree.first_sequence.tolist(),
            "moves": known.at_infostates(),
            "reach": _rounded(leaks.reach),
            "leak": _rounded(leaks.leak),
        },
        "sequences": {
            "name": [numbers[name] for name in known.action_names],
            "probability": _rounded(strategy),
            "value": _rounded(leaks.action_value),
            "best": leaks.best.astype(int).tolist(),
        },
    }


def _rounded(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else float(f"{value:.6g}") for value in values.tolist()]


def _returns(tree: Tree, strategy: Floats, other: Floats) -> list[float]:
    """[P] the policy's payoff in each seat, with `other` in the rest."""
    owner = tree.infostate_player[tree.sequence_infostate]
    seats = range(tree.num_players)
    return [float(exact.values(tree, np.where(owner == seat, strategy, other))[seat]) for seat in seats]


def _largest(tree: Tree, leaks: Leaks, action_names: list[str]) -> list[dict[str, Any]]:
    return [
        {
            "player": int(tree.infostate_player[i]),
            "infostate": tree.names[i],
            "leak": float(leaks.leak[i]),
            "reach": float(leaks.reach[i]),
            "best_action": action_names[tree.first_sequence[i] + leaks.best[tree.sequences(i)].argmax()],
        }
        for i in np.argsort(-leaks.leak, kind="stable")[:LEAKS_RETURNED]
        if leaks.leak[i] > 0
    ]


def _render(data: dict[str, Any]) -> bytes:
    def source(name: str) -> str:
        return files("rpg.viewing").joinpath(name).read_text(encoding="utf-8")

    script = "\n".join(['"use strict";', *map(source, _SCRIPTS)])
    page = Template(source("page.html")).substitute(
        creator=CREATOR,
        game=html.escape(data["game"]),
        style=source("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # With no "<" in it, no label can end the script element that holds the data.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
    )
    return page.encode(errors="replace")  # a file's name need not be valid Unicode
