"""`rpg.tune`: search each agent's settings, and then measure the best on seeds that the search never saw."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from envs.catalog.code.trust import allowing
from envs.errors import require
from envs.game import GameLike
from envs.storage import PathLike, expand_home, write_atomically
from rpg.cluster.jobs import BUDGETS, Job, digest, folder_name
from rpg.cluster.runners import open_runner
from rpg.errors import RunFailed
from rpg.evaluation.figures import better_sign, row_of
from rpg.runs.code import Code
from rpg.runs.reporting.metrics import read_metrics
from rpg.runs.reporting.progress import ProgressBar, notify
from rpg.runs.settings.values import as_toml, convert
from rpg.training.studies.sweep import run_sweep
from rpg.training.studies.sweep_plan import Grid

if TYPE_CHECKING:
    from rpg.training.studies.trials import Search, Trial

BEST = "best.toml"
_HEADING = "Written by `rpg tune`."


def tune(
    games: Sequence[GameLike] | GameLike | None = None,
    agents: Sequence[Code] | Code | None = None,
    trials: int = 20,
    *,
    space: Mapping[str, Any] | None = None,
    default_space: bool = True,
    metric: str | None = None,
    seeds: Iterable[int] | int = (0, 1, 2),
    search_seed: int = 0,
    config: PathLike | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    address: str | None = None,
    progress: bool = True,
    trust_code: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Try `trials` settings of each agent on all the games, and return what `rpg tune --json` prints.

    `space` adds to each agent's default space, or without `default_space` replaces it. It gives a setting a
    list of choices, a range (low, high), or (low, high, "log"). The best settings are then run on `seeds`.
    The other arguments are those of `rpg.sweep`, and a setting that is given is not searched.
    """
    require(find_spec("optuna"), "Tuning needs Optuna. Install it: pip install optuna")
    from rpg.training.studies.searches import searches_for
    from rpg.training.studies.trials import loss
    from rpg.training.studies.tuning import FIRST_SEED, Tuning

    trials, search_seed = convert("trials", trials, int), convert("search_seed", search_seed, int)
    require(trials > 0, f"trials is {trials}. Give 1 or more.")
    require(search_seed >= 0, f"search_seed is {search_seed}. Give 0 or more.")
    require(not metric or better_sign(metric), f"Tuning needs a NashConv or a return, and not {metric}.")
    trust_code, is_remote = convert("trust_code", trust_code, bool), address is not None
    with allowing(trust_code):
        grid = Grid({"game": games, "agent": agents, "seed": seeds}, config, settings, is_remote=is_remote)
        searches = searches_for(grid, space or {}, default_space, metric, search_seed)
        plain = grid.jobs({})
    require(
        max(grid.seeds) < FIRST_SEED, f"The trials use the seeds from {FIRST_SEED:,} on. Give lower ones."
    )

    def planner(agent: str, chosen: Mapping[str, Any], *seeds: int) -> list[Job]:
        with allowing(trust_code):
            return [replace(job, trust_code=trust_code) for job in grid.jobs_of(agent, chosen, seeds)]

    asked = _asked(plain, searches)
    folder = Path("logs", f"tune__{digest(repr(asked))}") if out is None else Path(expand_home(out))
    files = {agent: folder / f"{folder_name(agent)}.toml" for agent in searches}
    for path in (folder / BEST, *files.values()):
        is_ours = not path.exists() or path.read_bytes().startswith(f"# {_HEADING}".encode())
        require(is_ours, f"{path} exists, and `rpg tune` did not write it. Move it, or use another --out.")
    with open_runner(folder, plain * trials, jobs, address) as runner:
        tuning, total = Tuning(folder, asked, searches, planner), trials * len(searches)
        if progress:
            notify(
                f"Tuning folder: {folder}. It takes {total} trials, and then {len(plain)} runs of the best."
            )
        with ProgressBar("tune", enabled=progress) as bar:
            for _ in tuning.run(runner, trials):
                done = sum(trial.status != "running" for trial in tuning.trials)
                bar.update(done / total, f"{done} of {total} trials")
        finished = [trial for trial in tuning.trials if trial.status == "finished"]
        ranked = sorted(finished, key=lambda x: loss(x, -1, finished, searches[x.agent].aims))
        found = []
        for agent, search in searches.items():
            if not (best := next((trial for trial in ranked if trial.agent == agent), None)):
                raise RunFailed(f"Every trial of {agent} failed. The first: {tuning.of(agent)[0].error}")
            runs = planner(agent, search.settings(best), *grid.seeds)
            place = folder / "best" / f"{folder_name(agent)}-{best.number}"
            entry = {"agent": agent, "trial": best.number, "best": {"agent": agent, **search.settings(best)}}
            for path in (files[agent], folder / BEST)[: 1 + (best is ranked[0])]:
                write_atomically(path, _config_file(runs[0], games))
            rows = _rows(run_sweep(runs, place, runner, progress=progress), search, len(grid.seeds))
            found.append(entry | {"config": str(files[agent]), "rows": rows})
    winner = next(entry for entry in found if entry["agent"] == ranked[0].agent)
    named = {
        "folder": str(folder),
        "best": winner["best"],
        "config": str(folder / BEST),
        "rows": winner["rows"],
    }
    return named | {"agents": found, "trials": [_described(x, searches[x.agent]) for x in tuning.trials]}


def _asked(plain: Sequence[Job], searches: Mapping[str, "Search"]) -> dict[str, Any]:
    once = [job for job in plain if job.seed == plain[0].seed]
    return {
        "games, agents or settings": [job.asked | {"seed": None} for job in once],
        "code or policies": [job.sources for job in once],
        "ranges": [{key: asdict(x) for key, x in search.space.items()} for search in searches.values()],
        "metrics or seeds": [([x.figures for x in each.aims], each.seed) for each in searches.values()],
    }


def _config_file(job: Job, games: Any) -> bytes:
    """The budget is left out, since a second one that is given with the file would not replace it."""
    values = {key: x for key, x in job.settings.items() if key not in ("seed", *BUDGETS)}
    budget = " ".join(f"--{key} {job.settings[key]}" for key in BUDGETS if key in job.settings)
    listed = games if isinstance(games, list | tuple) else [games]
    is_named = (
        len(listed) == 1 and isinstance(listed[0], str) and not (job.game.code or os.path.exists(listed[0]))
    )
    heading = f"{_HEADING} The trials had {budget or 'the default budget'}."
    return as_toml(({"game": listed[0]} if is_named else {}) | {"agent": job.agent} | values, {"": heading})


def _rows(swept: Mapping[str, Any], search: "Search", seeds: int) -> list[dict[str, Any]]:
    """The best settings' figure in each game."""
    if failed := [run for run in swept["runs"] if run["status"] == "failed"]:
        raise RunFailed(f"The best settings failed in {failed[0]['run']}: {failed[0]['error']}")
    rows = []
    for number, aim in enumerate(search.aims):
        runs = swept["runs"][number * seeds : (number + 1) * seeds]
        lasts = [read_metrics(Path(run["run"]))[-1] for run in runs]
        name = next(name for name in aim.figures if all(f"eval/{name}" in last for last in lasts))
        by_run = {run["run"]: last[f"eval/{name}"] for run, last in zip(runs, lasts, strict=True)}
        rows.append(row_of(runs[0]["game"], runs[0]["agent"], name, by_run))
    return rows


def _described(trial: "Trial", search: "Search") -> dict[str, Any]:
    """Its figure in each game is that at its last stage."""
    pairs = zip(search.aims, trial.figures[-1] if trial.figures else (), strict=False)
    figures = [next((found[x] for x in aim.figures if x in found), None) for aim, found in pairs]
    named = {"agent": trial.agent, "number": trial.number, "status": trial.status}
    more = {"error": trial.error.strip().rpartition("\n")[2]} if trial.error else {}
    return named | {"settings": search.settings(trial), "figures": figures} | more
