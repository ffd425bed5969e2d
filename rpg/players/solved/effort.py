"""How a bot is solved, which the command decides and which does not change the bot."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rpg.runs.machine import require_cpus
from rpg.runs.reporting.progress import ProgressBar

_EFFORT = ContextVar("effort", default=(1, True))
_SECONDS_PER_CALL = 0.1  # a kernel cannot be interrupted, so Ctrl-C is heard between calls
_SECONDS_UNSEEN = 2.0  # most bots are ready long before this, and need no bar


@contextmanager
def solving_bots(*, threads: int = 1, progress: bool) -> Iterator[None]:
    """Holds for every policy that is loaded within it, however deep in a list of opponents."""
    require_cpus("threads", threads)
    token = _EFFORT.set((threads, progress))
    try:
        yield
    finally:
        _EFFORT.reset(token)


def current_effort() -> tuple[int, bool]:
    """The threads to use, and whether to show progress."""
    return _EFFORT.get()


def iterate_bot(
    solver: str, iterations: int, iterate: Callable[[int], object], *, slow: bool = False
) -> None:
    """Call `iterate` with counts that add up to `iterations`. Progress shows if it is, or turns out, slow."""
    iterate(0)  # loads the kernels before the clock starts
    done, count, delay = 0, 1, 0.0 if slow else _SECONDS_UNSEEN
    with ProgressBar(f"solving {solver}:{iterations}", enabled=_EFFORT.get()[1], delay=delay) as bar:
        while done < iterations:
            count, began = min(count, iterations - done), time.perf_counter()
            iterate(count)
            done += count
            bar.update(done / iterations)
            count = max(1, int(count * _SECONDS_PER_CALL / (time.perf_counter() - began + 1e-9)))
