"""numba's decorator, with our cache."""

import functools
from collections.abc import Callable
from typing import Any

import numba

from envs.errors import note
from envs.kernel_cache.sealed import SealedCache


def njit(*, cache: bool = False, **options: Any) -> Any:
    def decorate(function: Callable[..., Any]) -> Any:
        kernel: Any = numba.jit(nopython=True, **options)(function)
        if cache and kernel is not function:  # NUMBA_DISABLE_JIT leaves it as it is
            try:
                kernel._cache = SealedCache(kernel)
            except RuntimeError:  # numba found no folder to write to
                _explain_once()
        return kernel

    return decorate


@functools.cache
def _explain_once() -> None:
    note("Compiled code cannot be saved, so every start is slow. Set NUMBA_CACHE_DIR to a writable folder.")
