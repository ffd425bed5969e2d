"""torch's global state, borrowed for the length of a run."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch


@contextmanager
def own_torch_state(threads: int = 1, *, flush_denormals: bool = False) -> Iterator[None]:
    """Fixes the number of threads, which changes the rounding. The caller's, and its generator, come back.

    Tiny probabilities and moments slow every product, unless they are flushed to zero.
    """
    before = torch.get_num_threads()
    # Once glibc has freed a block this large, it keeps smaller ones, and no longer maps each tensor afresh.
    torch.empty(31 * 2**20, dtype=torch.uint8)
    with torch.random.fork_rng(devices=[]):
        torch.set_num_threads(threads)
        torch.set_flush_denormal(flush_denormals)
        try:
            yield
        finally:
            torch.set_flush_denormal(False)
            torch.set_num_threads(before)
