"""numba refuses to define a cached kernel if it has nowhere to write. Then ours go without a cache."""

import os
from functools import cache
from pathlib import Path
from typing import Any

from envs.errors import note
from envs.storage import user_cache


def allow_uncached_kernels() -> None:
    """Call it before any kernel is defined. It imports numba only if numba's own folders are unwritable."""
    if _is_writable(Path(__file__).with_name("__pycache__")) or _is_writable(user_cache("numba")):
        return
    from numba.core.dispatcher import Dispatcher

    enable_caching = Dispatcher.enable_caching

    def try_caching(kernel: Any) -> None:
        try:
            enable_caching(kernel)
        except RuntimeError:
            _explain_once()

    Dispatcher.enable_caching = try_caching


def _is_writable(folder: Path) -> bool:
    """Whether it is, or could be made."""
    nearest = next((path for path in (folder, *folder.parents) if os.path.exists(path)), folder)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


@cache
def _explain_once() -> None:
    note("Compiled code cannot be saved, so every start is slow. Set NUMBA_CACHE_DIR to a writable folder.")
