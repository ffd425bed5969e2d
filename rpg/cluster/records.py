"""sweep.json, in each run's folder: what was asked of the run and, once it has finished, its result."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from envs.catalog.code.references import unrecord
from envs.catalog.identity import same_rules
from envs.errors import InputError
from envs.storage import write_atomically
from rpg.cluster.jobs import BUDGETS, Job
from rpg.runs.checkpoints import format as checkpoints
from rpg.runs.folder import VERSIONS, clear, lock, peek, refuse_used

RECORD = "sweep.json"
_SECONDS_TO_COPY = 0.5  # copying a project dates all its files anew, in any order


@dataclass(frozen=True)
class Record:
    folder: Path
    asked: dict[str, Any]
    code: list[str]
    sources: dict[str, str] | None  # 1.1.0 kept none
    result: dict[str, Any] | None

    @classmethod
    def of(cls, job: Job, sweep: Path, result: dict[str, Any] | None = None) -> Self:
        return cls(sweep / job.name, job.asked, list(job.code.values()), job.sources, result)

    def write(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        fields = {key: value for key, value in vars(self).items() if key != "folder"}
        write_atomically(self.folder / RECORD, json.dumps(fields, indent=1).encode())

    @property
    def has_begun(self) -> bool:
        return bool(self.result or checkpoints.checkpoint_paths(self.folder))

    def changed(self, job: Job) -> str | None:
        """A setting that names the same in both, and means something else now."""
        for key, name in job.asked.items():
            if _bare(name) == _bare(before := self.asked.get(key)) and (
                name != before or not self._has_same_source(key, job)
            ):
                return key
        return None

    def _has_same_source(self, key: str, job: Job) -> bool:
        if self.sources is None:
            return self._looks_the_same(key, job)
        if key == "game" and not _same_rules(self.sources.get("rules"), job):
            return False
        return key not in job.sources or self.sources.get(key, job.sources[key]) == job.sources[key]

    def _looks_the_same(self, key: str, job: Job) -> bool:
        """Without `sources`, by the checkpoint's rules, the hashes of the code, and the dates of files."""
        if key == "game" and not _same_rules(peek(self.folder).rules, job):
            return False
        if key not in job.sources:
            return True
        if key in job.code:
            return unrecord(job.code[key])[1] in {unrecord(each)[1] for each in self.code}
        source, began = Path(job.settings[key]), self.folder / VERSIONS
        newest = [source, *checkpoints.checkpoint_paths(source)][-1]
        return not began.exists() or os.path.getmtime(newest) < os.path.getmtime(began) + _SECONDS_TO_COPY


def read_record(run: Path) -> Record | None:
    try:
        found = json.loads((run / RECORD).read_bytes())
        asked, result = dict(found["asked"]), found["result"] and dict(found["result"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return Record(run, asked, found.get("code", []), found.get("sources"), result)


def read_records(sweep: Path) -> dict[str, Record]:
    """By the run's name."""
    return {run.name: record for run in sorted(sweep.glob("*")) if (record := read_record(run))}


def change_since(records: Mapping[str, Record], jobs: Sequence[Job]) -> str | None:
    """Why these jobs cannot join those runs. All count, since the table and a plot would show all."""
    one_seed = [job for job in jobs if job.seed == jobs[0].seed]
    for record in records.values():
        for job in one_seed if record.has_begun else ():
            if key := record.changed(job):
                return f"The {key} {_bare(job.asked[key])} is not the one that {record.folder} was run with."
    return None


def earlier_result(job: Job, sweep: Path, record: Record | None) -> dict[str, Any] | None:
    """None if the run is still to do, or has a new budget. A folder of another run is refused."""
    if record is None:
        refuse_used(sweep / job.name, "train")
    if record is None or not record.has_begun:
        return None
    before, result = record.asked, record.result
    for key in sorted((before.keys() | job.asked.keys()) - set(BUDGETS)):
        if before.get(key) != job.asked.get(key):
            was = f"with {key} = {before[key]}" if key in before else f"without {key}"
            raise InputError(f"{record.folder} was run {was}. Use the same settings, or another --out.")
    if result and result["episodes"] > job.settings.get("episodes", result["episodes"]):
        raise InputError(
            f"{record.folder} has played {result['episodes']:,} episodes. Give as many, or another --out."
        )
    return result if before == job.asked else None


def begin(job: Job, sweep: Path, earlier: Record | None) -> None:
    """A run that never saved starts afresh, since its code may have been mended."""
    if earlier and not earlier.has_begun:
        with lock(earlier.folder):
            clear(earlier.folder)
    Record.of(job, sweep).write()


def _same_rules(rules: str | None, job: Job) -> bool:
    return not (rules and job.sources.get("rules")) or same_rules(rules, job.sources["rules"])


def _bare(name: object) -> object:
    """Without the digest that follows the name of a game file or of a closure."""
    return re.sub(r" [0-9a-f]{8}$", "", name) if isinstance(name, str) else name
