"""`rpg.sweep`: train games × agents × seeds × settings, and pick up where an earlier call left off."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from agents.neural.registry import AGENTS
from agents.neural.settings import Settings
from envs.errors import InputError, choose, require
from envs.game import GameDefinition, GameLike, load_game
from envs.storage import PathLike, write_atomically
from rpg.cluster import summary
from rpg.cluster.connection import connect
from rpg.cluster.jobs import Job, fingerprint, grid
from rpg.cluster.runners import LocalRun, Outcome, RayRun, Running
from rpg.errors import Interrupted
from rpg.runs.folder import lock
from rpg.runs.progress import ProgressBar, notify
from rpg.runs.settings import build, check_keys, convert, read_config
from rpg.training.config import KEYS, TrainConfig

RESULTS = "results.csv"
_POLL_SECONDS = 0.1
_AXES = {"game": "--games", "agent": "--agents", "seed": "--seeds"}


def sweep(
    games: Sequence[GameLike] | GameLike | None = None,
    agents: Sequence[str] | str | None = None,
    seeds: Iterable[int] | int | None = None,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    config: PathLike | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    address: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> dict[str, Any]:
    """Train every combination, and return what `rpg sweep --json` prints. A failed run raises nothing.

    `vary` gives the values to try for each setting. `settings` and the TOML file `config` are those of
    `rpg.train`, for every run. `jobs` runs go at once, on this machine or on the Ray cluster at `address`.
    """
    jobs = convert("jobs", jobs, int | None)
    require(jobs is None or jobs > 0, f"jobs is {jobs}. Give 1 or more.")
    planned = _plan(games, agents, seeds, vary or {}, config, settings)
    folder = Path("logs", f"sweep__{fingerprint(planned)}") if out is None else Path(out)
    outcomes = {job.name: found for job in planned if (found := job.earlier_result(folder / job.name))}
    skipped, waiting = set(outcomes), [job for job in planned if job.name not in outcomes]
    with ExitStack() as cleanup:
        start: Callable[[Job, Path], Running] = LocalRun
        if address is not None and waiting:
            start = partial(RayRun, cleanup.enter_context(connect(address, cpus=0)))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            cleanup.callback(lock(folder).release)
        except OSError as error:
            raise InputError(f"Cannot make {folder}: {error.strerror}. Choose another --out.") from None
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                cleanup.callback(signal.signal, number, signal.signal(number, _interrupt))
        if progress:
            notify(f"Sweep folder: {folder}. Runs to do: {len(waiting)} of {len(planned)}.")
        at_once = jobs or (len(waiting) if address else _usable_cpus())  # Ray queues what does not fit
        with ProgressBar("sweep", enabled=progress) as bar:
            _run_all(waiting, folder, start, at_once, outcomes, bar, progress)
        runs = [_entry(job, folder, outcomes[job.name], job.name in skipped) for job in planned]
        write_atomically(folder / RESULTS, summary.as_csv(runs))
    failed = sum(run["status"] == "failed" for run in runs)
    return {"folder": str(folder), "runs": runs, "table": summary.over_seeds(runs), "failed": failed}


def _plan(
    games: Any, agents: Any, seeds: Any, vary: Mapping[str, Any], config: Any, settings: Mapping[str, Any]
) -> list[Job]:
    """All input is checked here, before any run starts."""
    shared = read_config(config)
    check_keys(shared, KEYS, str(config))
    for given in (settings, vary):
        check_keys(given, KEYS)
        for key in _AXES.keys() & given.keys():
            raise InputError(f"A sweep takes {key} as a list. Use {_AXES[key]}.")
    for key in vary.keys() & settings.keys():
        raise InputError(f"{key} is both varied and fixed. Drop one of the two.")
    shared = {key: value for key, value in {**shared, **settings}.items() if value is not None}
    defaults = {"game": None, "agent": "rpg", "seed": 0}
    games, agents, seeds = (
        _as_list(_AXES[key], shared.get(key, defaults[key]) if given is None else given)
        for key, given in zip(_AXES, (games, agents, seeds), strict=True)
    )
    shared = {key: _checked(key, value) for key, value in shared.items() if key not in _AXES}
    vary = {key: [_checked(key, value) for value in _as_list(key, values)] for key, values in vary.items()}
    agents = [choose("agent", agent, AGENTS) for agent in agents]
    return grid(list(map(_definition, games)), agents, [_checked("seed", x) for x in seeds], vary, shared)


def _as_list(name: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    require(values and None not in values, f"A sweep needs values for {name}. Give one or more.")
    return values


def _checked(key: str, value: Any) -> Any:
    """As its setting's type, so that 1e6 and 1000000 name one run."""
    owners = (build(cls, {key: value}) for cls in (TrainConfig, Settings))
    value = next(getattr(owner, key) for owner in owners if hasattr(owner, key))
    return list(value) if isinstance(value, tuple) else value


def _definition(game: GameLike) -> GameDefinition:
    definition = load_game(game).definition
    require(
        definition.format != "object",
        f"A sweep's processes cannot load the object {definition.name}. Give a game string or a game file.",
    )
    return definition


def _run_all(
    waiting: list[Job],
    folder: Path,
    start: Callable[[Job, Path], Running],
    at_once: int,
    outcomes: dict[str, Outcome],
    bar: ProgressBar,
    progress: bool,
) -> None:
    running: list[tuple[Job, Running]] = []
    total = len(outcomes) + len(waiting)
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                job = waiting.pop(0)
                job.record(folder / job.name)
                running.append((job, start(job, folder / job.name)))
            time.sleep(_POLL_SECONDS)
            for job, run in list(running):
                if (outcome := run.outcome()) is not None:
                    running.remove((job, run))
                    outcomes[job.name] = outcome
                    if "error" not in outcome:
                        job.record(folder / job.name, outcome)
                    if progress:
                        notify(
                            f"{job.name} "
                            + (f"failed: {outcome['error']}" if "error" in outcome else "finished.")
                        )
            bar.update(len(outcomes) / total, f"{len(outcomes)} of {total} runs")
    finally:
        for _, run in running:
            run.stop()


def _entry(job: Job, folder: Path, outcome: Outcome, skipped: bool) -> dict[str, Any]:
    status = "failed" if "error" in outcome else "skipped" if skipped else "finished"
    named = {"run": str(folder / job.name), "game": job.game.name, "agent": job.agent, "seed": job.seed}
    return {**named, "settings": job.varied, "status": status, **outcome, **named}


def _interrupt(number: int, frame: object) -> None:
    raise Interrupted("Stopped. Repeat the command to go on from here.", number)


def _usable_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
