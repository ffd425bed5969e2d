"""Messages and progress for a person. They go to stderr, so that stdout holds results alone."""

import sys
import time
from contextlib import suppress
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.text import Text

_SECONDS_BETWEEN_LINES = 5.0
_BAR, _SHORT_BAR, _SHORT_TITLE = 20, 10, 16
_FIGURES = len("  100% 0:00:00 ")  # the share and the time left, with the gaps between all the parts


def notify(message: str) -> None:
    with suppress(OSError):  # a reader that has gone must not end a run
        print(message, file=sys.stderr, flush=True)


class ProgressBar:
    """A live bar on a terminal, and a line now and then in a log.

    Work that ends within `delay` seconds shows nothing.
    """

    def __init__(self, title: str, *, enabled: bool = True, delay: float = 0.0) -> None:
        self._title, self._enabled = title, enabled
        self._shown = time.monotonic()
        self._hidden_until = self._shown + delay if delay else None
        self._console = console = Console(stderr=True)
        self._live = enabled and (console.is_terminal or console.is_jupyter)
        self._bar_column = BarColumn()
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            self._bar_column,
            TaskProgressColumn(),
            TimeRemainingColumn(compact=True),
            TextColumn("{task.fields[note]}", markup=False),
            console=console,
            refresh_per_second=4,
            redirect_stdout=False,
        )
        fitted, self._bar_column.bar_width, _ = self._fit("")
        self._task = self._bar.add_task(fitted, total=1.0, note="")

    def __enter__(self) -> Self:
        if self._live and self._hidden_until is None:
            self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def update(self, fraction: float, note: str = "") -> None:
        fraction = min(max(fraction, 0.0), 1.0)
        if self._hidden_until is not None:
            if fraction == 1 or time.monotonic() < self._hidden_until:
                return
            self._hidden_until = None
            self.__enter__()
        if self._live:
            title, self._bar_column.bar_width, note = self._fit(note)
            self._bar.update(self._task, description=title, completed=fraction, note=note)
        elif self._enabled and (fraction == 1 or time.monotonic() - self._shown > _SECONDS_BETWEEN_LINES):
            self._shown, self._enabled = time.monotonic(), fraction < 1
            title, width, _ = self._fit(note)
            notify(f"{title} [{'#' * round(width * fraction):.<{width}}] {fraction:4.0%} {note}")

    def _fit(self, note: str) -> tuple[str, int, str]:
        """The title, the bar's width and the note. The bar gives way first, then the title, then the note."""
        room, title = self._console.width - _FIGURES, Text(self._title)
        bar = _BAR if title.cell_len + _BAR + len(note) <= room else _SHORT_BAR
        title.truncate(max(room - bar - len(note), _SHORT_TITLE), overflow="ellipsis")
        rest = Text(note)
        rest.truncate(max(room - bar - title.cell_len, 1), overflow="ellipsis")
        return title.plain, bar, rest.plain
