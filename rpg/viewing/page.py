"""One HTML file that shows a policy. Python computes the numbers, and assets/ draws them."""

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
from envs.errors import require
from envs.game import GameLike
from envs.interop.turns import infostate_states
from envs.storage import PathLike
from envs.tree.tree import Tree
from rpg.evaluation.blinds import with_mbb
from rpg.evaluation.evaluate import checked_threads, exact_returns
from rpg.evaluation.exact import exact_bar, exact_outcome, figures
from rpg.players.loading import PolicyLike, load_policy
from rpg.players.policy import Policy, TablePolicy
from rpg.players.solved.effort import solving_bots
from rpg.river import Solution
from rpg.runs.code import Code, opens_runs
from rpg.runs.reporting.output import write_output
from rpg.runs.reporting.shared_names import shared_name
from rpg.viewing.displays.display import Display
from rpg.viewing.displays.table import display_for
from rpg.viewing.labels import actions_at, label_states, label_tree
from rpg.viewing.leaks import Leaks, find_leaks, rounding_error
from rpg.viewing.moves import KnownMoves
from rpg.viewing.origin import history, run_folder, short_names
from rpg.viewing.output import CREATOR, check_output
from rpg.viewing.starting_hands import river_hands, starting_hands
from rpg.viewing.worst_leaks import Shown, worst_leaks

LEAKS_RETURNED = 10
_SCRIPTS = ("elements.js", "curve.js", "scene.js", "hands.js", "entry.js", "search.js", "page.js")


@opens_runs
def view(
    policy: PolicyLike | Solution,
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
    Of a native game without a tree, the page lists only the infostates that leak most. Of hold'em that
    is too large for exact work, it has only the grid of starting hands.
    A solution of `rpg.river.solve` is drawn on that grid too.
    """
    default = Path(run_folder(policy) or "", "view.html")
    path = check_output(default if out is None else out, (".html", ".htm"))
    if isinstance(policy, Solution):
        require(game is None and against is None, "A river's solution is drawn alone. Drop game and against.")
        return _view_river(policy, path)
    threads = checked_threads(threads)
    with solving_bots(threads=threads, progress=progress):
        loaded = load_policy(policy, game, which=which)
        policies = [loaded] if against is None else [loaded, load_policy(against, loaded.game)]
    played, display = loaded.game, display_for(loaded.game)
    summary: dict[str, Any] = {"game": played.name}
    names = short_names([policy] if against is None else [policy, against])
    details = {"game": shared_name(played.name), "policy": names[0], **history(policy, which)}
    if against is not None:
        details["against"] = {"policy": names[1]}
    details["starting_hands"] = starting_hands(display, policies)
    if details["starting_hands"] and not (played.has_tree or played.native_form):
        write_output(path, _render(summary | details))
        return {"out": str(path), **summary, "leaks": []}

    with exact_bar(policies, progress) as bar:
        native = played.native_form is not None
        shown = worst_leaks(policies, display, threads, bar.update) if native else _whole(policies, display)
    outcome = shown.outcome
    summary |= figures(outcome) | played.recall_note
    details |= {"best_values": outcome.best[0].tolist(), **shown.details}
    if against is not None:
        summary |= exact_returns(outcome.returns[0, 1])
        details["against"] |= {"nash_conv": outcome.nash_conv(1), "probability": shown.others_mix}
    write_output(path, _render(summary | details))
    return {"out": str(path), **with_mbb(summary, played), "leaks": shown.leaks[:LEAKS_RETURNED]}


def _view_river(solution: Solution, path: Path) -> dict[str, Any]:
    summary = {
        "game": f"River {solution.board}",
        "nash_conv": solution.nash_conv,
        "values": [*solution.values],
    }
    about = f"CFR+ after {solution.iterations:,} iterations"
    write_output(path, _render(summary | {"policy": about, "starting_hands": river_hands(solution)}))
    return {"out": str(path), **summary, "leaks": []}


def _whole(policies: list[Policy], display: Display | None) -> Shown:
    """Every infostate of a game with a tree."""
    game = policies[0].game
    tree, strategies = game.tree, [policy.strategy() for policy in policies]
    leaks = find_leaks(tree, strategies[0])
    if display is None:
        labels = label_tree(KnownMoves(game), tree.first_sequence.tolist())
    else:
        labels = label_states(display, infostate_states(game))
    return Shown(
        exact_outcome([TablePolicy(game, strategy) for strategy in strategies]),
        {"rounding_error": rounding_error(tree), "labels": labels, **_tables(tree, strategies[0], leaks)},
        _largest(tree, leaks, labels),
        _rounded(strategies[1]) if len(strategies) > 1 else [],
    )


def _tables(tree: Tree, strategy: Floats, leaks: Leaks) -> dict[str, Any]:
    """Columns rather than records, so that the page of a large game stays small."""
    return {
        "infostates": {
            "name": tree.names,
            "player": tree.infostate_player.tolist(),
            "first_sequence": tree.first_sequence.tolist(),
            "reach": _rounded(leaks.reach),
            "leak": _rounded(leaks.leak),
        },
        "sequences": {
            "probability": _rounded(strategy),
            "value": _rounded(leaks.action_value),
            "best": leaks.best.astype(int).tolist(),
        },
    }


def _rounded(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else float(f"{value:.6g}") for value in values.tolist()]


def _largest(tree: Tree, leaks: Leaks, labels: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {
            "player": int(tree.infostate_player[i]),
            "infostate": tree.names[i],
            "leak": float(leaks.leak[i]),
            "reach": float(leaks.reach[i]),
            "best_action": actions_at(labels, i)[leaks.best[tree.sequences(i)].argmax()],
        }
        for i in np.argsort(-leaks.leak, kind="stable")[:LEAKS_RETURNED]
        if leaks.leak[i] > 0
    ]


def _render(data: dict[str, Any]) -> bytes:
    def source(name: str) -> str:
        return files("rpg.viewing").joinpath("assets", name).read_text(encoding="utf-8")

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
