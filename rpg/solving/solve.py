"""Solve a game with a tabular solver, into a run folder."""

from dataclasses import asdict
from typing import Any

import numpy as np

from agents.solvers.form_cfr import FORM_SOLVERS, FormCFR
from agents.solvers.registry import make_solver, settings_read
from agents.solvers.self_play import SelfPlay
from agents.solvers.solver import Solver, SolverSettings, is_two_player_zero_sum
from agents.solvers.warm_start import WarmStart
from envs.errors import require
from envs.forms.tree_form import TreeForm
from envs.game import Game, GameLike
from envs.sampling.player import Player
from envs.storage import PathLike
from rpg.players.kept import recall_start
from rpg.players.loading import load_policy, name_the_game
from rpg.players.on_forms.strategies import form_for, strategy_on
from rpg.players.solved.effort import solving_bots
from rpg.runs.code import Code, opens_runs
from rpg.runs.command import Command
from rpg.runs.launch import Launch
from rpg.runs.machine import require_cpus
from rpg.runs.reporting.progress import notify
from rpg.runs.settings.values import build
from rpg.solving.loop import SolverLoop
from rpg.solving.settings import SolveSettings, check_all_read, with_limits

SOLVE = Command(
    "solve",
    "iterations",
    (SolveSettings, SolverSettings),
    other_keys=("game", "init"),
    free=("target", "threads"),
    policies=("init",),
)
_TABLE_COPIES = 3  # a checkpoint is put together in memory, and read into it


@opens_runs
def solve(
    game: GameLike | None = None,
    solver: str | None = None,
    *,
    iterations: int | None = None,
    target: float | None = None,
    out: PathLike | None = None,
    config: PathLike | None = None,
    resume: PathLike | None = None,
    progress: bool = True,
    network: Code | None = None,
    agent: Code | None = None,
    trust_code: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Run `solver` on `game` for `iterations` in all, or until its NashConv is at most `target`.

    `settings` are the other flags of `rpg solve`, such as `updates="simultaneous"`. `resume` continues a
    run, bit for bit. Returns what `rpg solve --json` prints; `load_policy(result["run"])` is the solution.
    """
    flags = {"solver": solver, "iterations": iterations, "target": target, **settings}
    with Launch(SOLVE, flags, game=game, config=config, out=out, resume=resume) as launch:
        values = with_limits(launch)
        plan, rule = build(SolveSettings, values), build(SolverSettings, values)
        check_all_read(plan.solver, rule.link, launch.flags, launch.from_file)
        require_cpus("threads", rule.threads)
        name_the_game(launch, "init")
        loaded = launch.game
        form = loaded.native_form if plan.solver in FORM_SOLVERS else None
        if form:
            learner: Solver = FormCFR(plan.solver, form, rule, copies=_TABLE_COPIES)
        else:
            learner = make_solver(plan.solver, loaded.tree, rule)
        with solving_bots(threads=rule.threads, progress=progress):
            if start := recall_start(launch):
                _start(learner, plan.solver, start.policy, loaded)
        read = {key: getattr(rule, key) for key in settings_read(plan.solver, rule.link)}
        stored = {**asdict(plan), "init": values.get("init"), **read}
        run = launch.run(stored, name_parts=(loaded.name, plan.solver, rule.seed), game=loaded)
        if start:
            start.save(run.folder)
        if not form and not is_two_player_zero_sum(loaded.tree):
            notify(
                f"{loaded.name} is not two-player zero-sum, "
                "so no convergence to a Nash equilibrium is promised."
            )
        result = SolverLoop(run, loaded, learner).finish(plan.solver, progress=progress)
        unset = {key: None for key in ("step_size", "temperature") if key in read}  # TOML has no null
        return {"solver": plan.solver, **result, "settings": unset | result["settings"]}


def _start(solver: Solver, name: str, start: Player, game: Game) -> None:
    require(
        not hasattr(solver, "target_metric"),
        f"{name} does not read --init. Drop it, or use a solver of the CFR family, such as cfr+.",
    )
    assert isinstance(solver, FormCFR | SelfPlay)
    policy = load_policy(start, game)
    if isinstance(solver, FormCFR):
        form, spread = solver.form, game.payoff_range
        require(
            form_for([policy]).layout == form.layout,
            "This policy may tell suits apart, and the solver's tables cannot. "
            "Start from a solver's run, or from a network with the game's default encoding.",
        )
    else:
        form, spread = TreeForm(game.tree), float(np.ptp(game.tree.terminal_payoffs, axis=0).max())
    solver.start_from(WarmStart(form, strategy_on(form, policy), spread))
