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
from envs.tree.tree import Tree
from rpg.evaluation.blinds import with_mbb
from rpg.evaluation.evaluate import checked_threads, exact_returns
from rpg.evaluation.exact import exact_bar, exact_outcome, figures
from rpg.policies.effort import solving_bots
from rpg.policies.loading import PolicyLike, load_policy
from rpg.policies.policy import Policy, TablePolicy
from rpg.runs.code import Code, opens_runs
from rpg.viewing.leaks import Leaks, find_leaks, rounding_error
from rpg.viewing.moves import KnownMoves
from rpg.viewing.origin import history, run_folder, short_name
from rpg.viewing.output import CREATOR, check_output, write_output
from rpg.viewing.worst_leaks import Shown, worst_leaks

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
    threads: int = 1,
    progress: bool = True,
) -> dict[str, Any]:
    """Write a page with the policy's NashConv, its leaks and its whole strategy, beside that of `against`.

    `out` is view.html by default: in the run's folder if the policy is a run's, else in the working folder.
    Of a native game without a tree, the page lists only the infostates that leak most.
    """
    default = Path(run_folder(policy) or "", "view.html")
    path = check_output(default if out is None else out, (".html", ".htm"))
    threads = checked_threads(threads)
    with solving_bots(threads=threads, progress=progress):
        loaded = load_policy(policy, game, which=which)
        policies = [loaded] if against is None else [loaded, load_policy(against, loaded.game)]
    with exact_bar(policies, progress) as bar:
        shown = worst_leaks(policies, threads, bar.update) if loaded.game.native_form else _whole(policies)

    outcome = shown.outcome
    summary = {"game": loaded.game.name, **figures(outcome), **loaded.game.recall_note}
    details = {
        "policy": short_name(policy),
        "best_values": outcome.best[0].tolist(),
        **history(policy, which),
        **shown.details,
    }
    if against is not None:
        summary |= exact_returns(outcome.returns[0, 1])
        details["against"] = {
            "policy": short_name(against),
            "nash_conv": outcome.nash_conv(1),
            "probability": shown.others_mix,
        }
    write_output(path, _render(summary | details))
    return {"out": str(path), **with_mbb(summary, loaded.game), "leaks": shown.leaks[:LEAKS_RETURNED]}


def _whole(policies: list[Policy]) -> Shown:
    """Every infostate of a game with a tree."""
    game = policies[0].game
    tree, strategies = game.tree, [policy.strategy() for policy in policies]
    leaks, known = find_leaks(tree, strategies[0]), KnownMoves(game)
    return Shown(
        exact_outcome([TablePolicy(game, strategy) for strategy in strategies]),
        {"rounding_error": rounding_error(tree), **_tables(tree, strategies[0], leaks, known)},
        _largest(tree, leaks, known.action_names),
        _rounded(strategies[1]) if len(strategies) > 1 else [],
    )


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
