"""The trials of `rpg tune` under way: which run next, and what becomes of each when its runs end."""

import json
import shutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from envs.errors import InputError, require
from envs.storage import write_atomically
from rpg.cluster.jobs import Job, folder_name
from rpg.cluster.processes import Outcome
from rpg.cluster.runners import Runner
from rpg.runs.reporting.metrics import read_metrics
from rpg.training.studies.trials import STAGES, Figures, Search, Trial

TRIALS, _RUNS = "trials.json", "trials"
FIRST_SEED = 1_000_000  # trials have seeds from here on, so that the usual ones stay fresh

Planner = Callable[[str, Mapping[str, Any], int], list[Job]]  # an agent, its settings and a seed -> its runs


class Tuning:
    """`asked` tells this search from any other, which may not go on in the same folder."""

    def __init__(self, folder: Path, asked: object, searches: Mapping[str, Search], planner: Planner) -> None:
        self._folder, self._searches, self._planner = folder, searches, planner
        self._asked = json.loads(json.dumps(asked))
        self.trials = self._read()
        self._waiting: list[tuple[Job, Path]] = []
        self._open: dict[Path, Trial] = {}  # by the folder of each run that has yet to end its stage
        self._runs: dict[int, list[Path]] = {}  # by the trial's id

    def run(self, runner: Runner, count: int) -> Iterator[None]:
        """Until each agent has had `count` trials. It yields after each wait."""
        for trial in self.trials:
            if trial.status in ("running", "failed"):
                trial.status, trial.error = "running", None
                self._queue(trial)
        while True:
            while runner.has_room and (self._waiting or self._add_trial(count)):
                runner.start(*self._waiting.pop(0))
            if not self._open:
                return
            for _, folder, outcome in runner.ended():
                self._note(folder, outcome)
            yield

    def of(self, agent: str) -> list[Trial]:
        return [trial for trial in self.trials if trial.agent == agent]

    def _add_trial(self, count: int) -> bool:
        agent = min(self._searches, key=lambda agent: len(self.of(agent)))
        if len(earlier := self.of(agent)) >= count:
            return False
        self.trials.append(trial := Trial(agent, len(earlier), self._searches[agent].draw(earlier)))
        self._write()
        self._queue(trial)
        return True

    def _queue(self, trial: Trial) -> None:
        search, share = self._searches[trial.agent], STAGES[len(trial.figures)]
        jobs = self._planner(trial.agent, search.settings(trial), FIRST_SEED + trial.number)
        place = self._folder / _RUNS / f"{folder_name(trial.agent)}-{trial.number}"
        self._runs[id(trial)] = [place / job.name for job in jobs]
        self._open |= dict.fromkeys(self._runs[id(trial)], trial)
        self._waiting += [
            (replace(job, pause=share if share < 1 else None), place / job.name) for job in jobs
        ]

    def _note(self, folder: Path, outcome: Outcome) -> None:
        trial = self._open.pop(folder)
        trial.error = trial.error or outcome.get("traceback") or outcome.get("error")
        if any(other is trial for other in self._open.values()):
            return
        search = self._searches[trial.agent]
        if trial.error:
            trial.status = "failed"
        else:
            trial.figures.append([_last_figures(run) for run in self._runs[id(trial)]])
            if len(trial.figures) == len(STAGES):
                trial.status = "finished"
                _require_figures(trial, search)
            elif search.is_behind(trial, self.of(trial.agent)):
                trial.status = "pruned"
            else:
                self._queue(trial)
        self._write()

    def _write(self) -> None:
        saved = {"asked": self._asked, "trials": list(map(asdict, self.trials))}
        write_atomically(self._folder / TRIALS, json.dumps(saved, indent=1).encode())

    def _read(self) -> list[Trial]:
        if not (path := self._folder / TRIALS).exists():
            return []
        try:
            saved = json.loads(path.read_bytes())
            asked, trials = saved["asked"], [Trial(**each) for each in saved["trials"]]
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{path} is damaged, or `rpg tune` did not write it. Use another --out."
            ) from None
        changed = [key for key, x in self._asked.items() if asked.get(key) != x]
        if changed and all(trial.status == "failed" for trial in trials):  # the code may have been mended
            shutil.rmtree(self._folder / _RUNS, ignore_errors=True)
            return []
        require(
            not changed,
            f"{self._folder} holds a search with other {' and '.join(changed)}. Use another --out.",
        )
        return trials


def _last_figures(run: Path) -> Figures:
    last = read_metrics(run)[-1]
    return {name.removeprefix("eval/"): x for name, x in last.items() if name.startswith("eval/")}


def _require_figures(trial: Trial, search: Search) -> None:
    for aim, found in zip(search.aims, trial.figures[-1], strict=True):
        require(
            found.keys() & set(aim.figures),
            f"These runs do not end with {aim.figures[0]}. Choose --metric from: {', '.join(found)}.",
        )
