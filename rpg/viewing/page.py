"""One HTML file that shows a policy. Python computes the numbers, and page.js draws them."""

import base64
import hashlib
import html
import json
import math
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from envs.arrays import Floats
from envs.game import GameLike
from envs.storage import PathLike
from envs.tree import exact
from envs.tree.tree import Tree
from rpg.evaluation.exact import exact_report, seat_returns
from rpg.policies.loading import PolicyLike, load_policy
from rpg.policies.policy import TablePolicy
from rpg.runs.code import Code, opens_runs
from rpg.viewing.leaks import Leaks, find_leaks, rounding_error
from rpg.viewing.moves import KnownMoves
from rpg.viewing.origin import history, run_folder, short_name
from rpg.viewing.output import CREATOR, check_output, write_output

LEAKS_RETURNED = 10
_SCRIPTS = ("elements.js", "curve.js", "entry.js", "page.js")


@opens_runs
def view(
    policy: PolicyLike,
    *,
    game: GameLike | None = None,
    which: str = "final",
    against: PolicyLike | None = None,
    out: PathLike | None = None,
    network: Code | None = None,
    agent: Code | None = None,
    trust_code: bool = False,
) -> dict[str, Any]:
    """Write a page with the policy's NashConv, its leaks and its whole strategy, beside that of `against`.

    `out` is view.html by default: in the run's folder if the policy is a run's, else in the working folder.
    """
    default = Path(run_folder(policy) or "", "view.html")
    path = check_output(default if out is None else out, (".html", ".htm"))
    loaded = load_policy(policy, game, which=which)
    tree, strategy = loaded.game.tree, loaded.strategy()
    other = None if against is None else load_policy(against, loaded.game).strategy()
    leaks, known = find_leaks(tree, strategy), KnownMoves(loaded.game)

    figures = {"game": loaded.game.name, **exact_report(TablePolicy(loaded.game, strategy))}
    details = {
        "policy": short_name(policy),
        "best_values": exact.best_response_values(tree, strategy).tolist(),
        "rounding_error": rounding_error(tree),
        **history(policy, which),
        **_tables(tree, strategy, leaks, known),
    }
    if other is not None:
        returns = seat_returns(tree, strategy, other)
        figures |= {"return": float(returns.mean()), "returns": returns.tolist(), "ci95": 0.0}
        details["against"] = {
            "policy": short_name(against),
            "nash_conv": exact.nash_conv(tree, other),
            "probability": _rounded(other),
        }
    write_output(path, _render(figures | details))
    return {"out": str(path), **figures, "leaks": _largest(tree, leaks, known.action_names)}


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
