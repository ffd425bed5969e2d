"""The signals that ask a run or a sweep to save and stop."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_HANG_UP = getattr(signal, "SIGHUP", None)  # a closed terminal or a lost connection; Windows has none


@contextmanager
def on_stop_signals(handle: Callable[[int], None]) -> Iterator[None]:
    """Only the main thread can take signals. Under nohup, a hang-up stays ignored."""

    def handler(number: int, frame: object) -> None:
        if number == _HANG_UP:
            _discard_lost_output()
        handle(number)

    numbers = [signal.SIGINT, signal.SIGTERM]
    if _HANG_UP and signal.getsignal(_HANG_UP) != signal.SIG_IGN:
        numbers.append(_HANG_UP)
    with ExitStack() as cleanup:
        for number in numbers if threading.current_thread() is threading.main_thread() else ():
            cleanup.callback(signal.signal, number, signal.signal(number, handler))
        yield


def _discard_lost_output() -> None:
    """Writing to a terminal that is gone would fail, before the run had saved."""
    for descriptor in (1, 2):
        try:
            os.write(descriptor, b"")
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
