"""A run folder that is being written. `Launch` gives one:

    with run:
        while ...:
            ...
            run.log(step, row)
            if run.checkpoint_due():
                run.save(step, state=..., policies=..., final=...)  # raises Interrupted after a signal
        run.save(...)

A resumed run has its last good `checkpoint`; entering it cuts the logs back to there.
"""

import errno
import json
import signal
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from envs.catalog.code.references import is_reference
from envs.game import Game, GameLike
from rpg.errors import Interrupted, RunFailed
from rpg.runs import folder as folders
from rpg.runs.checkpoints.format import Arrays, Checkpoint, PackedPolicies
from rpg.runs.checkpoints.shelf import Shelf
from rpg.runs.command import Command
from rpg.runs.compound_names import innermost
from rpg.runs.reporting.events import EventFile
from rpg.runs.reporting.metrics import MetricsFile, read_metrics
from rpg.runs.resumed_game import resumed_game
from rpg.runs.settings.values import read_config, read_remarks
from rpg.runs.signals import on_stop_signals

T = TypeVar("T")

CHECKPOINT_SECONDS = 5.0
CHECKPOINT_SHARE = 0.02  # of the run's time, at most
_BYTES_PER_SECOND = 2e8
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DISK_FAULTS = (*NO_ROOM, errno.EROFS, errno.EIO)
REPEAT = "Make room, then repeat the command."


class Run:
    def __init__(self, folder: Path, command: Command, game: Game | None = None) -> None:
        self.folder, self.command, self.axis = folder, command, command.axis
        self.config: dict[str, Any] = {}  # may be changed until the run is entered
        self.remarks: dict[str, str] = {}  # config.toml's comments: by key, and under "" its heading
        self.game = game
        self.checkpoint: Checkpoint | None = None  # the one to resume from
        self.code: dict[str, str] = {}  # the records of the user's code, by setting
        self.changes: dict[str, Any] = {}  # what a resumed run was given, until config.toml has it
        self.part_of: Run | None = None  # then that is the one to resume
        self.was_finished = False  # then its checkpoint is kept for good
        self.has_work = True  # false if it has already come to its budget or its target
        self.checkpoint_seconds = CHECKPOINT_SECONDS
        self._shelf = Shelf(folder)
        self._signal: int | None = None
        self._is_new = True
        self._save_cost, self._save_began = 0.0, 0.0

    def reopen(self, game: GameLike | None) -> None:
        """Its `checkpoint` stays None if it stopped before its first: then start from `config`."""
        self._is_new = False
        self.config = read_config(self.folder / folders.CONFIG)
        self.remarks = read_remarks(self.folder / folders.CONFIG)
        self.checkpoint = self._shelf.reopen()
        self.game = resumed_game(self.folder / folders.CONFIG, self.config.get("game"), self.checkpoint, game)
        if self.game is not None:
            self.config["game"] = self.game.name

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            cleanup.enter_context(self._explaining_disk_faults())
            self._open_files()
            cleanup.callback(self._events.close)
            cleanup.enter_context(on_stop_signals(self._on_signal))
            self._cleanup = cleanup.pop_all()
        self._saved_at = time.monotonic()
        return self

    def __exit__(self, *error: Any) -> None:
        self._cleanup.__exit__(*error)

    @contextmanager
    def _explaining_disk_faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _DISK_FAULTS:
                raise
            cause = f"Cannot write {self.folder}: {error.strerror or error}."
            if self._is_new and self._shelf.newest is None:  # its first files may be too few to resume from
                with suppress(OSError):
                    folders.clear(self.folder)
                if self.part_of is None:
                    raise RunFailed(f"{cause} Nothing was saved. {REPEAT}") from error
            mend = f"make room, then run `{self.resume_command}`"
            raise RunFailed(f"{cause} The last good checkpoint is kept; {mend}.") from error

    def describe(self) -> None:
        """Write the files that say which run this is."""
        with self._explaining_disk_faults():
            if self._is_new:
                folders.write_versions(self.folder, self.command.name)
            if self.remarks:
                self.remarks |= dict.fromkeys(self.changes, "given on resuming")
            definition = self.game.definition if self.game else None
            folders.write_config(self.folder, self.command.shown(self.config), definition, self.remarks)
        self.changes = {}

    def _open_files(self) -> None:
        self._logged = -1 if self.checkpoint is None else self.checkpoint.step
        rows = [row for row in read_metrics(self.folder, self.axis) if row[self.axis] <= self._logged]
        self._logged = int(rows[-1][self.axis]) if rows else -1
        self.describe()
        self._shelf.prepare()
        folders.remove_half_written(self.folder)
        self._metrics = MetricsFile(self.folder, self.axis, rows)
        hparams = self.command.shown(self.config)
        self._events = EventFile(self.folder, hparams, [(int(row[self.axis]), row) for row in rows])

    @property
    def resume_command(self) -> str:
        if self.part_of is not None:
            return self.part_of.resume_command
        policies = [each for key in self.command.policies for each in innermost(self.config.get(key))]
        has_code = self.code or (self.game and self.game.definition.code) or any(map(is_reference, policies))
        return self.command.resuming(self.folder, **self.changes, **({"trust_code": ""} if has_code else {}))

    @property
    def identity(self) -> dict[str, Any]:
        """What a result says of its run, for a tracker or a table."""
        return {"seed": self.config.get("seed", 0), "settings": json.loads(json.dumps(self.config))}

    @property
    def interrupted(self) -> bool:
        return self._signal is not None

    def _on_signal(self, number: int) -> None:
        if self._signal == number == signal.SIGINT:  # a second Ctrl-C does not wait
            raise Interrupted(f"Stopped without saving. Resume with: {self.resume_command}", number)
        self._signal = number

    def log(self, step: int, row: Mapping[str, float]) -> None:
        """A row of metrics.csv; names with a slash also go to TensorBoard. A step is logged only once."""
        if step > self._logged:
            self._logged = step
            self._metrics.append({self.axis: step, **row})
            self._events.append(step, row)

    def expect_checkpoints_of(self, size: int) -> None:
        """Space the first checkpoint as the later ones will be, once its cost in time is known."""
        self._save_cost = size / _BYTES_PER_SECOND

    def checkpoint_due(self) -> bool:
        now = time.monotonic()
        wait = max(self.checkpoint_seconds, self._save_cost / CHECKPOINT_SHARE)
        due = self.interrupted or now - self._saved_at >= wait
        self._save_began = now if due else 0.0
        return due

    def save(
        self,
        step: int,
        *,
        state: Arrays,
        info: Mapping[str, Any] | None = None,
        policies: PackedPolicies | None = None,
        final: str | None = None,
    ) -> None:
        """`info` is small and goes into JSON; `final` names one of `policies`."""
        began = self._save_began or time.monotonic()
        described, arrays = policies or ({}, {})
        for name, array in [*arrays.items(), *state.items()]:
            if array.dtype.kind == "f" and (np.isnan(array) if name in state else ~np.isfinite(array)).any():
                raise self.diverged(name, step)
        if self.was_finished and self.checkpoint and step > self.checkpoint.step:
            self._shelf.keep_newest()
            self.was_finished = False
        about = self.command.name, step, self.config, self.game.record if self.game else None
        self._shelf.add(Checkpoint(*about, dict(info or {}), state, described, arrays, final, self.code))
        self._saved_at = time.monotonic()
        self._save_cost, self._save_began = self._saved_at - began, 0.0
        if self._signal is not None:
            raise Interrupted(f"Stopped and saved. Resume with: {self.resume_command}", self._signal)

    def unless_diverged(self, updates: Iterator[T], step: Callable[[], int]) -> Iterator[T]:
        try:
            yield from updates
        except FloatingPointError as error:
            raise self.diverged(str(error), step()) from None

    def diverged(self, what: str, step: int) -> RunFailed:
        newest = self._shelf.newest
        kept = f"The last good checkpoint is {newest}" if newest else "No checkpoint was saved"
        return RunFailed(
            f"{what} became NaN or infinite after {step:,} {self.axis}. {kept}. "
            "Start a new run with a lower learning rate or step size."
        )
