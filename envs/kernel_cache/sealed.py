"""numba's cache, with a seal on each entry: a hash of the machine code and of all that it was made from.

numba itself looks only at the kernel's own file, and runs whatever bytes its index points to.
"""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from envs.kernel_cache.fingerprint import fingerprint


class SealedCache(FunctionCache):
    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._cache_file: _SealedFiles = _SealedFiles(self._cache_file, kernel)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # such as a full disk
            super().save_overload(sig, data)


class _SealedFiles:
    """Stands before numba's index and data files. A key holds the arguments' types and the processor."""

    def __init__(self, files: Any, kernel: Any) -> None:
        self._files, self._kernel, self.flush = files, kernel, files.flush

    def load(self, key: Any) -> Any:
        try:
            seal, code = self._files.load(key)
        except Exception:  # there is no entry, or it is damaged, and then pickle may raise anything
            return None
        return pickle.loads(code) if isinstance(code, bytes) and seal == self._seal(key, code) else None

    def save(self, key: Any, compiled: Any) -> None:
        code = dumps(compiled)
        entry = self._seal(key, code), code
        try:
            self._files.save(key, entry)
        except Exception:  # the index is damaged, so it starts anew
            self.flush()
            self._files.save(key, entry)

    def _seal(self, key: Any, code: bytes) -> bytes:
        return hashlib.sha256(fingerprint(self._kernel, key) + code).digest()
