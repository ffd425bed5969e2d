"""A run in another process, so that a crash ends only that run. Starting one is slow, so it is reused."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from envs.catalog.code.references import unrecord
from rpg.cluster.jobs import Job
from rpg.runs.folder import CONFIG
from rpg.runs.settings.values import as_toml

Outcome = dict[str, Any]
"""What `rpg train --json` printed, with its stderr as "warnings", or {"error": why it failed}."""
Process = subprocess.Popen[bytes]

PARCEL, ORDER, FINISHED = "code.pickle", "order.json", "finished"  # in a run's scratch folder
STREAMS = ("stdout", "stderr")
_TRACEBACK = "Traceback (most recent call last):"
_SECONDS_TO_SAVE = 60

_idle: list[tuple[object, Process]] = []  # each with the user's code that has run in it


class LocalRun:
    def __init__(self, job: Job, folder: Path) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="rpg-sweep-")
        self._place, self._code = Path(self._scratch.name), (job.code, job.digests)
        _write_order(job, folder, self._place)
        self._process = _process_for(self._code, self._place / STREAMS[1])
        assert self._process.stdin
        with suppress(BrokenPipeError):  # then `outcome` says how it died
            self._process.stdin.write(json.dumps(self._scratch.name).encode() + b"\n")

    def outcome(self) -> Outcome | None:
        """None while it runs."""
        code, is_finished = self._process.poll(), (self._place / FINISHED).exists()
        if code is None and not is_finished:
            return None
        with self._scratch:
            out, err = ((self._place / x).read_text("utf-8", "backslashreplace").strip() for x in STREAMS)
        if is_finished:
            _idle.append((self._code, self._process))
            return {**json.loads(out.rpartition("\n")[2]), "warnings": err}
        _end(self._process)
        if code is not None and code < 0:
            return {"error": f"Signal {-code} killed it."}
        said = err.rpartition("\nerror: ")[2] if "\nerror: " in f"\n{err}" else err.rpartition("\n")[2]
        failure = {
            "error": " ".join(said.removeprefix("error: ").split()) or f"It exited with status {code}."
        }
        _, found, rest = err.partition(_TRACEBACK)
        return failure | ({"traceback": found + rest} if found else {})

    def stop(self) -> None:
        with self._scratch:
            _end(self._process)


def end_idle_processes() -> None:
    with suppress(IndexError):
        while True:
            _end(_idle.pop()[1])


def _end(process: Process) -> None:
    process.terminate()  # a run saves a checkpoint first
    try:
        process.wait(_SECONDS_TO_SAVE)
    except subprocess.TimeoutExpired:
        process.kill()
    with process:  # closes the pipe
        pass


def _process_for(code: object, errors: Path) -> Process:
    """A user's code may change anything in its process, so only runs with the same code share one."""
    with suppress(IndexError):
        earlier, process = _idle.pop(next((i for i, each in enumerate(_idle) if each[0] == code), 0))
        if earlier == code and process.poll() is None:
            return process
        _end(process)
    with errors.open("wb") as file:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "rpg.cli.commands.sweep_run"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=file,
            stderr=file,
            env={"OMP_NUM_THREADS": "1", **os.environ},
        )


def _write_order(job: Job, folder: Path, scratch: Path) -> None:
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
    order = {"config": str(scratch / CONFIG), "resume" if resumes else "out": str(folder)}
    more = {"trust_code": job.trust_code, "pinned": [job.code, paths], "pause": job.pause}
    (scratch / ORDER).write_text(json.dumps(order | more))
    for name in STREAMS:
        (scratch / name).touch()
