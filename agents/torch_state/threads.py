"""The processor as a run wants it."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import torch

_lock = threading.Lock()
_found: list[tuple[int, int]] = []  # for each call under way: its thread, and the count to give back


@contextmanager
def own_threads(threads: int = 1, *, flush_denormals: bool = False) -> Iterator[None]:
    """Fixes this thread's number of helpers, which changes the rounding. The caller's comes back.

    Tiny probabilities and moments slow every product, unless they are flushed to zero.
    """
    # Once glibc has freed a block this large, it keeps smaller ones, and no longer maps each tensor afresh.
    torch.empty(31 * 2**20, dtype=torch.uint8, device="cpu")
    thread, was_flushing = threading.get_ident(), sys.float_info.min / 2 == 0
    with _lock:
        before = torch.get_num_threads()
        if _found and thread not in dict(_found):  # a new thread starts with the count of another's run
            before = _found[0][1]
        _found.append((thread, before))
        torch.set_num_threads(threads)
    torch.set_flush_denormal(flush_denormals)
    try:
        yield
    finally:
        torch.set_flush_denormal(was_flushing)
        with _lock:
            del _found[max(i for i, (its, _) in enumerate(_found) if its == thread)]
            torch.set_num_threads(before)
