"""Gives our kernels our cache, and leaves a user's as numba has them."""

import sys
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from envs.errors import note

_DISPATCHER = "numba.core.dispatcher"


def install_with_numba() -> None:
    """Now, or when numba is imported, which is slow and which many commands never do."""
    if _DISPATCHER in sys.modules:
        _install(sys.modules[_DISPATCHER])
    else:
        sys.meta_path.insert(0, _InstallOnImport())


class _InstallOnImport:
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        spec: Any = PathFinder.find_spec(name, path) if name == _DISPATCHER else None
        if spec:
            execute = spec.loader.exec_module

            def execute_and_install(module: ModuleType) -> None:
                execute(module)
                _install(module)

            spec.loader.exec_module = execute_and_install
        return spec


def _install(dispatcher: ModuleType) -> None:
    numbas_own = dispatcher.Dispatcher.enable_caching

    def enable_caching(kernel: Any) -> None:
        from envs.kernel_cache.fingerprint import is_ours
        from envs.kernel_cache.sealed import SealedCache

        if not is_ours(kernel.py_func):
            numbas_own(kernel)
            return
        try:
            kernel._cache = SealedCache(kernel)
        except RuntimeError:  # numba found no folder to write to
            _explain_once()

    dispatcher.Dispatcher.enable_caching = enable_caching


@cache
def _explain_once() -> None:
    note("Compiled code cannot be saved, so every start is slow. Set NUMBA_CACHE_DIR to a writable folder.")
