"""A run's clock. It leaves out one-off costs, so the first run after installing does as much as any other."""

import threading
import time

from numba.core import event


class _LeftOut(threading.local, event.Listener):
    """One thread's seconds. numba holds its lock while it compiles a kernel or loads one from its cache."""

    seconds, _depth, _began = 0.0, 0, 0.0

    def on_start(self, _: event.Event) -> None:
        if not self._depth:
            self._began = time.perf_counter()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if not self._depth:
            self.seconds += time.perf_counter() - self._began


_LEFT_OUT = _LeftOut()
event.register("numba:compiler_lock", _LEFT_OUT)


def now() -> float:
    """In seconds. Only two readings in one thread can be compared."""
    return time.perf_counter() - _LEFT_OUT.seconds


def refund(seconds: float) -> None:
    """Leave out time that has just gone on a one-off cost."""
    _LEFT_OUT.seconds += seconds
