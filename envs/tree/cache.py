"""The on-disk cache of compiled trees. It only ever saves time: any fault in it is a miss."""

import hashlib
import os
import zlib
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel
import safetensors.numpy
from numpy.typing import NDArray
from safetensors import SafetensorError

from envs.storage import expand_home, user_cache, write_atomically
from envs.tree.tree import Tree

TREE_VERSION = 5  # raise it whenever the compiler, the features or a file reader would give other arrays


def cache_path(key: str, suffix: str) -> Path:
    folder = Path(expand_home(os.environ.get("RPG_CACHE_DIR", "")) or user_cache("regret-pg"))
    versions = f"{TREE_VERSION} {pyspiel.__version__} "
    return folder / (hashlib.sha256((versions + key).encode()).hexdigest()[:32] + suffix)


def store(path: Path, data: bytes) -> None:
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data)


def save_tree(key: str, tree: Tree) -> None:
    arrays = {field.name: np.ascontiguousarray(getattr(tree, field.name)) for field in fields(tree)}
    arrays["checksum"] = np.array([_checksum(key, arrays)])
    store(cache_path(key, ".safetensors"), safetensors.numpy.save(arrays))


def load_tree(key: str) -> Tree | None:
    try:
        arrays: dict[str, Any] = safetensors.numpy.load_file(cache_path(key, ".safetensors"))
        # The kernels index without bounds checks, so a damaged file must never reach them.
        intact = arrays.pop("checksum").tolist() == [_checksum(key, arrays)]
        return Tree(**arrays) if intact else None
    except (OSError, SafetensorError, KeyError, TypeError, ValueError):
        return None


def _checksum(key: str, arrays: dict[str, NDArray[Any]]) -> int:
    checksum = zlib.crc32(key.encode())
    for name, array in sorted(arrays.items()):
        checksum = zlib.crc32(f"{name}{array.shape}{array.dtype}".encode(), checksum)
        checksum = zlib.crc32(array.reshape(-1).view(np.uint8).data, checksum)
    return checksum
