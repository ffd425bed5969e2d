"""How a bot is solved, which the command decides and which does not change the bot."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_EFFORT = ContextVar("effort", default=(1, True))


@contextmanager
def solving_bots(*, threads: int = 1, progress: bool) -> Iterator[None]:
    """Holds for every policy that is loaded within it, however deep in a list of opponents."""
    token = _EFFORT.set((threads, progress))
    try:
        yield
    finally:
        _EFFORT.reset(token)


def current_effort() -> tuple[int, bool]:
    """The threads to use, and whether to show progress."""
    return _EFFORT.get()
