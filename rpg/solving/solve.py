"""Solve a game with a tabular solver, into a run folder."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from agents.solvers.registry import make_solver, settings_read
from agents.solvers.solver import Solver, SolverSettings, is_two_player_zero_sum
from envs.errors import InputError, require
from envs.game import Game, GameLike, load_game
from envs.storage import PathLike
from rpg.runs.folder import CONFIG
from rpg.runs.progress import notify
from rpg.runs.run import Run
from rpg.runs.settings import build, check_keys, keys_of, read_config
from rpg.solving.loop import SolverLoop
from rpg.solving.settings import SolveSettings, check_all_read, resumed

_KEYS = ["game", *keys_of(SolveSettings, SolverSettings)]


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
    **settings: Any,
) -> dict[str, Any]:
    """Run `solver` on `game` for `iterations` in all, or until its NashConv is at most `target`.

    `settings` are the other flags of `rpg solve`, such as `updates="simultaneous"`. `resume` continues a
    run, bit for bit. Returns what `rpg solve --json` prints; `load_policy(result["run"])` is the solution.
    """
    check_keys(settings, _KEYS)
    given = {"solver": solver, "iterations": iterations, "target": target, **settings}
    given = {key: value for key, value in given.items() if value is not None}
    if resume is None:
        return _start(game, given, config, out, progress)
    require(out is None and config is None, "A run keeps its folder and config. Drop --out and --config.")
    run = Run.resume(resume, command="solve", axis="iterations", game=game)
    try:
        return _resume(run, given, progress)
    finally:
        run.release()


def _start(
    game: GameLike | None,
    given: Mapping[str, Any],
    config: PathLike | None,
    out: PathLike | None,
    progress: bool,
) -> dict[str, Any]:
    from_file = read_config(config)
    check_keys(from_file, _KEYS, str(config))
    plan, settings = build(SolveSettings, from_file, given), build(SolverSettings, from_file, given)
    check_all_read(plan.solver, settings.link, given, from_file)
    game = from_file.get("game") if game is None else game
    if game is None:
        raise InputError("No game was given. Add --game, as in --game kuhn_poker, or --resume a run.")
    loaded = load_game(game)
    solver = make_solver(plan.solver, loaded.tree, settings)
    name_parts = (loaded.name, plan.solver, settings.seed)
    run = Run.start(out, command="solve", axis="iterations", name_parts=name_parts, config={}, game=loaded)
    try:
        return _finish(run, loaded, solver, plan, settings, progress)
    finally:
        run.release()


def _resume(run: Run, given: Mapping[str, Any], progress: bool) -> dict[str, Any]:
    check_keys(run.config, _KEYS, str(run.folder / CONFIG))
    if run.game is None:
        raise InputError(f"{run.folder / CONFIG} names no game. Restore it, or start a new run.")
    config = resumed(run.config, run.checkpoint, given)
    plan, settings = build(SolveSettings, config), build(SolverSettings, config)
    check_all_read(plan.solver, settings.link, given, {})
    done = run.checkpoint.step if run.checkpoint else 0
    require(
        plan.budget >= done, f"The run has done {done:,} iterations. --iterations is its total, so give more."
    )
    return _finish(run, run.game, make_solver(plan.solver, run.game.tree, settings), plan, settings, progress)


def _finish(
    run: Run, game: Game, solver: Solver, plan: SolveSettings, settings: SolverSettings, progress: bool
) -> dict[str, Any]:
    read = {key: getattr(settings, key) for key in settings_read(plan.solver, settings.link)}
    run.config = {"game": game.name, **asdict(plan), "iterations": plan.budget, **read}
    run.checkpoint_seconds = plan.checkpoint_seconds
    if not is_two_player_zero_sum(game.tree):
        notify(
            f"{game.name} is not two-player zero-sum, so no convergence to a Nash equilibrium is promised."
        )
    loop = SolverLoop(run, game, solver, iterations=plan.budget, target=plan.target)
    return {"solver": plan.solver, **loop.finish(plan.solver, progress=progress)}
