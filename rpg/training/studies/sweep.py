"""`rpg.sweep`: train games × agents × seeds × settings, and pick up where an earlier call left off."""

import time
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from envs.catalog.code.trust import allowing
from envs.errors import InputError, require
from envs.game import GameLike
from envs.storage import PathLike, expand_home, write_atomically
from rpg.cluster import summary
from rpg.cluster.connection import connect
from rpg.cluster.jobs import Job, digest, distinct, fingerprint
from rpg.cluster.records import Record, begin, change_since, earlier_result, read_records
from rpg.cluster.runners import LocalRun, Outcome, RayRun, Running
from rpg.errors import Interrupted
from rpg.runs.code import Code
from rpg.runs.folder import lock
from rpg.runs.machine import require_cpus, require_processes, usable_cpus
from rpg.runs.reporting.progress import ProgressBar, notify
from rpg.runs.settings.values import convert
from rpg.runs.signals import on_stop_signals
from rpg.training.studies.sweep_plan import plan

RESULTS = "results.csv"
_POLL_SECONDS = 0.1


def sweep(
    games: Sequence[GameLike] | GameLike | None = None,
    agents: Sequence[Code] | Code | None = None,
    seeds: Iterable[int] | int | None = None,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    config: PathLike | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    address: str | None = None,
    progress: bool = True,
    trust_code: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Train every combination, and return what `rpg sweep --json` prints. A failed run raises nothing.

    `vary` gives the values to try for each setting. `settings` and the TOML file `config` are those of
    `rpg.train`, for every run. `jobs` runs go at once, on this machine or on the Ray cluster at `address`.
    """
    jobs = convert("jobs", jobs, int | None)
    require(jobs is None or jobs > 0, f"jobs is {jobs}. Give 1 or more.")
    axes = {"game": games, "agent": agents, "seed": seeds}
    with allowing(trust_code := convert("trust_code", trust_code, bool)):
        planned = plan(axes, vary or {}, config, settings, is_remote=address is not None)
    folder = _default_folder(planned) if out is None else Path(expand_home(out))
    planned = [replace(job, trust_code=trust_code) for job in distinct(planned, folder)]
    summary.refuse_overwriting(folder / RESULTS)
    records = read_records(folder)
    if change := change_since(records, planned):
        raise InputError(f"{change} Undo the change, or use another --out.")
    outcomes = {
        job.name: found for job in planned if (found := earlier_result(job, folder, records.get(job.name)))
    }
    skipped, waiting = set(outcomes), [job for job in planned if job.name not in outcomes]
    if address is None:
        require_cpus("threads", max(job.settings.get("threads", 1) for job in planned))
        require_cpus("jobs", jobs or 1)
        require_processes("jobs", min(jobs or 1, len(waiting)))
    with ExitStack() as cleanup:
        ray = cleanup.enter_context(connect(address, cpus=0)) if address is not None and waiting else None

        def start(job: Job) -> Running:
            begin(job, folder, records.get(job.name))
            return RayRun(ray, job, folder / job.name) if ray else LocalRun(job, folder / job.name)

        try:
            folder.mkdir(parents=True, exist_ok=True)
            cleanup.enter_context(lock(folder))
        except OSError as error:
            raise InputError(f"Cannot make {folder}: {error.strerror}. Choose another --out.") from None
        cleanup.enter_context(on_stop_signals(_interrupt))
        if progress:
            notify(f"Sweep folder: {folder}. Runs to do: {len(waiting)} of {len(planned)}.")
        at_once = jobs or (len(waiting) if address else usable_cpus())  # Ray queues what does not fit
        for job in planned:
            if job.name in skipped and records[job.name].sources is None:
                Record.of(job, folder, outcomes[job.name]).write()
        bar = cleanup.enter_context(ProgressBar("sweep", enabled=progress))
        for ended in cleanup.enter_context(closing(_run_all(waiting, start, at_once))):
            for job, outcome in ended:
                outcomes[job.name] = outcome
                _finish(job, folder, outcome, progress)
            bar.update(len(outcomes) / len(planned), f"{len(outcomes)} of {len(planned)} runs")
        runs = [_entry(job, folder, outcomes[job.name], job.name in skipped) for job in planned]
        write_atomically(folder / RESULTS, summary.as_csv(summary.with_earlier(runs, folder / RESULTS)))
    failed = sum(run["status"] == "failed" for run in runs)
    return {"folder": str(folder), "runs": runs, "table": summary.over_seeds(runs), "failed": failed}


def _default_folder(planned: Sequence[Job]) -> Path:
    """Repeating a command finds its folder again, or makes another if its code or policies have changed."""
    folder = Path("logs", f"sweep__{fingerprint(planned)}")
    if not change_since(read_records(folder), planned):
        return folder
    sources = {f"{job.name} {sorted(job.sources.items())}" for job in planned}
    return folder.with_name(f"{folder.name}-{digest(repr(sorted(sources)))}")


def _run_all(
    waiting: list[Job], start: Callable[[Job], Running], at_once: int
) -> Generator[list[tuple[Job, Outcome]], None, None]:
    """After each wait, the runs that have ended. Closing it stops the others."""
    running: dict[Running, Job] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                job = waiting.pop(0)
                running[start(job)] = job
            time.sleep(_POLL_SECONDS)
            yield [(running.pop(run), outcome) for run in list(running) if (outcome := run.outcome())]
    finally:
        for run in running:
            run.stop()


def _finish(job: Job, folder: Path, outcome: Outcome, progress: bool) -> None:
    if warnings := outcome.pop("warnings", ""):
        notify(f"In {job.name}: {warnings}")
    if "error" not in outcome:
        Record.of(job, folder, outcome).write()
    if "traceback" in outcome:
        notify(f"In {job.name}:\n{outcome['traceback']}")
    if progress:
        notify(f"{job.name} failed: {outcome['error']}" if "error" in outcome else f"{job.name} finished.")


def _entry(job: Job, folder: Path, outcome: Outcome, skipped: bool) -> dict[str, Any]:
    status = "failed" if "error" in outcome else "skipped" if skipped else "finished"
    named = {"run": str(folder / job.name), "game": job.game.name, "agent": job.agent, "seed": job.seed}
    return {**named, "status": status, **outcome, **named, "settings": job.varied}


def _interrupt(number: int) -> None:
    raise Interrupted("Stopped. Repeat the command to go on from here.", number)
