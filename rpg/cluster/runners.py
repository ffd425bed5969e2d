"""Where a sweep's runs happen. Each is `rpg train` in a process of its own, so a crash ends only that run."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from envs.catalog.code.references import unrecord
from envs.storage import write_atomically
from rpg.cluster.jobs import Job
from rpg.cluster.records import RECORD
from rpg.runs.folder import CONFIG, VERSIONS
from rpg.runs.settings.values import as_toml

Outcome = dict[str, Any]
"""What `rpg train --json` printed, with its stderr as "warnings", or {"error": why it failed}."""
Files = dict[str, bytes]

PARCEL, PINNED = "code.pickle", "pinned.json"  # in a run's scratch folder
_TRACEBACK = "Traceback (most recent call last):"
_SECONDS_TO_SAVE = 60
_NODE_LOSSES = 2  # Ray starts a run again this often if its machine is lost


class LocalRun:
    def __init__(self, job: Job, folder: Path) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="rpg-sweep-")
        scratch = Path(self._scratch.name)
        config = {"agent": job.agent, **job.settings}
        if not (resumes := (folder / CONFIG).exists()):
            config["game"] = job.game.name
            if job.game.text:
                config["game"] = str(scratch / job.game.name)
                (scratch / job.game.name).write_bytes(job.game.text.encode())
        elif config.get("sampler") == "auto":  # the run has chosen
            del config["sampler"]
        if job.game.code:
            config["game"] = unrecord(job.game.code)[0]
        if job.parcel:
            (scratch / PARCEL).write_bytes(job.parcel)
        (scratch / CONFIG).write_bytes(as_toml(config))
        paths = {
            job.settings[key]: job.sources[key]
            for key in job.sources.keys() & job.settings.keys() - job.code.keys()
        }
        (scratch / PINNED).write_text(json.dumps([job.code, paths]))
        place = f"--{'resume' if resumes else 'out'}={folder}"
        command = ["train", f"--config={scratch / CONFIG}", place, "--json", "--no-progress"]
        command += ["--trust-code"] * job.trust_code
        self._out, self._err = scratch / "stdout", scratch / "stderr"
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "rpg.cli.commands.sweep_run", scratch, *command],
                stdin=subprocess.PIPE,  # the run stops when it closes
                stdout=out,
                stderr=err,
                env={"OMP_NUM_THREADS": "1", **os.environ},
            )

    def outcome(self) -> Outcome | None:
        """None while it runs."""
        if (code := self.process.poll()) is None:
            return None
        with self._scratch, self.process:
            out, err = (
                path.read_text("utf-8", "backslashreplace").strip() for path in (self._out, self._err)
            )
        if code == 0:
            return {**json.loads(out.rpartition("\n")[2]), "warnings": err}
        if code < 0:
            return {"error": f"Signal {-code} killed it."}
        said = err.rpartition("\nerror: ")[2] if "\nerror: " in f"\n{err}" else err.rpartition("\n")[2]
        failure = {
            "error": " ".join(said.removeprefix("error: ").split()) or f"It exited with status {code}."
        }
        _, found, rest = err.partition(_TRACEBACK)
        return failure | ({"traceback": found + rest} if found else {})

    def stop(self) -> None:
        self.process.terminate()  # a run saves a checkpoint first
        try:
            self.process.wait(_SECONDS_TO_SAVE)
        except subprocess.TimeoutExpired:
            self.process.kill()
        with self._scratch, self.process:  # closes the pipe, and removes the folder
            pass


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


Running = LocalRun | RayRun


def _run_on_node(job: Job, files: Files) -> tuple[Outcome, Files]:
    with tempfile.TemporaryDirectory(prefix="rpg-run-") as scratch:
        folder = Path(scratch, job.name)
        _unpack(files, folder)
        run = LocalRun(job, folder)
        try:
            run.process.wait()
        except BaseException:  # cancelled
            run.stop()
            raise
        outcome = run.outcome() or {}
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
