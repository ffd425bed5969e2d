"""Where the runs of a sweep or a search happen: on this machine, or on a Ray cluster."""

import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from envs.errors import InputError, require
from envs.storage import write_atomically
from rpg.cluster.connection import connect
from rpg.cluster.jobs import Job
from rpg.cluster.processes import LocalRun, Outcome, end_idle_processes
from rpg.cluster.records import RECORD
from rpg.errors import Interrupted
from rpg.runs.folder import CONFIG, VERSIONS, lock
from rpg.runs.machine import require_cpus, require_processes, usable_cpus
from rpg.runs.settings.values import convert
from rpg.runs.signals import on_stop_signals

Files = dict[str, bytes]

_POLL_SECONDS = 0.05
_NODE_LOSSES = 2  # Ray starts a run again this often if its machine is lost


class Runner:
    def __init__(self, ray: Any, at_once: int) -> None:
        self._ray, self._at_once = ray, at_once
        self._running: dict[LocalRun | RayRun, tuple[Job, Path]] = {}

    @property
    def has_room(self) -> bool:
        return len(self._running) < self._at_once

    def start(self, job: Job, folder: Path) -> None:
        self._running[RayRun(self._ray, job, folder) if self._ray else LocalRun(job, folder)] = job, folder

    def ended(self) -> list[tuple[Job, Path, Outcome]]:
        """After a short wait."""
        time.sleep(_POLL_SECONDS)
        return [(*self._running.pop(run), found) for run in list(self._running) if (found := run.outcome())]

    def stop(self) -> None:
        for run in self._running:
            run.stop()
        end_idle_processes()


@contextmanager
def open_runner(
    folder: Path, waiting: Sequence[Job], jobs: int | None, address: str | None
) -> Iterator[Runner]:
    """It holds `folder` for runs like those that are `waiting`, and stops them all when it closes."""
    jobs = convert("jobs", jobs, int | None)
    require(jobs is None or jobs > 0, f"jobs is {jobs}. Give 1 or more.")
    if address is None:
        require_cpus("threads", max((job.settings.get("threads", 1) for job in waiting), default=1))
        require_cpus("jobs", jobs or 1)
        require_processes("jobs", min(jobs or 1, len(waiting)))
    with ExitStack() as cleanup:
        ray = cleanup.enter_context(connect(address, cpus=0)) if address is not None and waiting else None
        try:
            folder.mkdir(parents=True, exist_ok=True)
            cleanup.enter_context(lock(folder))
        except OSError as error:
            raise InputError(f"Cannot make {folder}: {error.strerror}. Choose another --out.") from None
        cleanup.enter_context(on_stop_signals(_interrupt))
        cpus = max(int(ray.cluster_resources().get("CPU", 0)), 1) if ray else usable_cpus()
        runner = Runner(ray, jobs or cpus)
        cleanup.callback(runner.stop)
        yield runner


def _interrupt(number: int) -> None:
    raise Interrupted("Stopped. Repeat the command to go on from here.", number)


class RayRun:
    """The folder travels to a node and back, so the cluster needs no shared disk."""

    def __init__(self, ray: Any, job: Job, folder: Path) -> None:
        self._ray, self._folder = ray, folder
        on_gpu = str(job.settings.get("device", "")).startswith("cuda")
        task = ray.remote(
            num_cpus=job.settings.get("threads", 1), num_gpus=int(on_gpu), max_retries=_NODE_LOSSES
        )
        sent = _pack(folder)
        self._sent, self._pending = set(sent), task(_run_on_node).remote(job, sent)

    def outcome(self) -> Outcome | None:
        if not self._ray.wait([self._pending], timeout=0)[0]:
            return None
        try:
            outcome, files = self._ray.get(self._pending)
        except self._ray.exceptions.RayError as error:
            return {"error": str(error).strip().rpartition("\n")[2]}
        stale = self._sent - files.keys()  # pruned checkpoints and rewritten events
        _unpack(files, self._folder)
        for name in stale:
            (self._folder / name).unlink(missing_ok=True)
        return dict(outcome)

    def stop(self) -> None:
        self._ray.cancel(self._pending)


def _run_on_node(job: Job, files: Files) -> tuple[Outcome, Files]:
    with tempfile.TemporaryDirectory(prefix="rpg-run-") as scratch:
        folder = Path(scratch, job.name)
        _unpack(files, folder)
        run = LocalRun(job, folder)
        try:
            while (outcome := run.outcome()) is None:
                time.sleep(_POLL_SECONDS)
        except BaseException:  # cancelled
            run.stop()
            raise
        if "error" in outcome:
            outcome["error"] = outcome["error"].replace(f"{scratch}{os.sep}", "")
        return outcome, _pack(folder)


def _pack(folder: Path) -> Files:
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name not in (RECORD, ".lock"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _unpack(files: Files, folder: Path) -> None:
    """In the order in which a run writes them, so that a kill at any point leaves a run that resumes."""
    for name in sorted(files, key=lambda name: (name != VERSIONS, name != CONFIG, name.endswith(".json"))):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(folder / name, files[name])
