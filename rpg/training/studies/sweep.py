"""`rpg.sweep`: train games × agents × seeds × settings, and pick up where an earlier call left off."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from envs.catalog.code.trust import allowing
from envs.errors import InputError
from envs.game import GameLike
from envs.storage import PathLike, expand_home, write_atomically
from rpg.cluster import summary
from rpg.cluster.jobs import Job, digest, distinct, fingerprint
from rpg.cluster.processes import Outcome
from rpg.cluster.records import Record, begin, change_since, earlier_result, read_records
from rpg.cluster.runners import Runner, open_runner
from rpg.runs.code import Code
from rpg.runs.reporting.progress import ProgressBar, notify
from rpg.runs.settings.values import convert
from rpg.training.studies.sweep_plan import Grid

RESULTS = "results.csv"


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

    An agent may be a TOML file that names one and its settings. `vary` gives the values to try for each
    setting, and a key such as "qpg:entropy" is for that agent alone. `settings` and the TOML file `config`
    are those of `rpg.train`, for every run. `jobs` runs go at once, here or on the Ray cluster at `address`.
    """
    with allowing(trust_code := convert("trust_code", trust_code, bool)):
        axes = {"game": games, "agent": agents, "seed": seeds}
        grid = Grid(axes, config, settings, overridden=vary or {}, is_remote=address is not None)
        planned = grid.jobs(vary or {})
    folder = _default_folder(planned) if out is None else Path(expand_home(out))
    planned = [replace(job, trust_code=trust_code) for job in distinct(planned, folder)]
    finished = _earlier_results(planned, folder)
    waiting = [job for job in planned if job.name not in finished]
    if address is not None and jobs is None:  # Ray queues what does not fit, and its cluster may grow
        jobs = len(planned)
    with open_runner(folder, waiting, jobs, address) as runner:
        if progress:
            notify(f"Sweep folder: {folder}. Runs to do: {len(waiting)} of {len(planned)}.")
        return run_sweep(planned, folder, runner, progress=progress)


def run_sweep(planned: Sequence[Job], folder: Path, runner: Runner, *, progress: bool) -> dict[str, Any]:
    outcomes, records = _earlier_results(planned, folder), read_records(folder)
    skipped, waiting = set(outcomes), [job for job in planned if job.name not in outcomes]
    for job in planned:
        if job.name in skipped and records[job.name].sources is None:
            Record.of(job, folder, outcomes[job.name]).write()
    with ProgressBar("sweep", enabled=progress) as bar:
        while len(outcomes) < len(planned):
            while waiting and runner.has_room:
                begin(job := waiting.pop(0), folder, records.get(job.name))
                runner.start(job, folder / job.name)
            for job, _, outcome in runner.ended():
                outcomes[job.name] = outcome
                _finish(job, folder, outcome, progress)
            bar.update(len(outcomes) / len(planned), f"{len(outcomes)} of {len(planned)} runs")
    runs = [_entry(job, folder, outcomes[job.name], job.name in skipped) for job in planned]
    write_atomically(folder / RESULTS, summary.as_csv(summary.with_earlier(runs, folder / RESULTS)))
    failed = sum(run["status"] == "failed" for run in runs)
    return {"folder": str(folder), "runs": runs, "table": summary.over_seeds(runs), "failed": failed}


def _earlier_results(planned: Sequence[Job], folder: Path) -> dict[str, Outcome]:
    """By name. A folder that these runs cannot join is refused."""
    summary.refuse_overwriting(folder / RESULTS)
    records = read_records(folder)
    if change := change_since(records, planned):
        raise InputError(f"{change} Undo the change, or use another --out.")
    found = {job.name: earlier_result(job, folder, records.get(job.name)) for job in planned}
    return {name: result for name, result in found.items() if result}


def _default_folder(planned: Sequence[Job]) -> Path:
    """Repeating a command finds its folder again, or makes another if its code or policies have changed."""
    folder = Path("logs", f"sweep__{fingerprint(planned)}")
    if not change_since(read_records(folder), planned):
        return folder
    sources = {f"{job.name} {sorted(job.sources.items())}" for job in planned}
    return folder.with_name(f"{folder.name}-{digest(repr(sorted(sources)))}")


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
