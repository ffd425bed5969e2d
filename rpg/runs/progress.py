"""Messages and progress for a person. They go to stderr, so that stdout holds results alone."""

import sys
import time
from contextlib import suppress
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

_SECONDS_BETWEEN_LINES = 5.0


def notify(message: str) -> None:
    with suppress(OSError):  # a reader that has gone must not end a run
        print(message, file=sys.stderr, flush=True)


class ProgressBar:
    """A live bar on a terminal, and a line now and then in a log."""

    def __init__(self, title: str, *, enabled: bool = True) -> None:
        self._title, self._enabled = title, enabled
        self._shown = time.monotonic()
        console = Console(stderr=True)
        self._live = enabled and (console.is_terminal or console.is_jupyter)
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=20),
            TaskProgressColumn(),
            TimeRemainingColumn(compact=True),
            TextColumn("{task.fields[note]}", markup=False),
            console=console,
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task(title, total=1.0, note="")

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._live:
            self._bar.stop()

    def update(self, fraction: float, note: str = "") -> None:
        fraction = min(max(fraction, 0.0), 1.0)
        if self._live:
            self._bar.update(self._task, completed=fraction, note=note)
        elif self._enabled and (fraction == 1 or time.monotonic() - self._shown > _SECONDS_BETWEEN_LINES):
            self._shown, self._enabled = time.monotonic(), fraction < 1
            bar = "#" * round(20 * fraction)
            notify(f"{self._title} [{bar:.<20}] {fraction:4.0%} {note}")
