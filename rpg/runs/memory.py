"""Sizes that do not fit in memory: refusing them beforehand, and recognising them afterwards."""

import math
import os
from contextlib import suppress
from pathlib import Path

from envs.errors import require

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# torch and numpy report most failed allocations as plain runtime or value errors.
_SIGNS = (
    "can't allocate memory",
    "not enough memory",
    "out of memory",
    "size calculation overflowed",
    "array is too big",
    "maximum allowed dimension exceeded",
    "maximum allowed size exceeded",
)


def machine_bytes() -> float:
    """The memory of this machine or container; infinite where the system does not tell."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_bytes()))
    return min(limits)


def require_memory(needed_bytes: float, what: str, fix: str) -> None:
    """Systems grant memory that they lack, and kill the process when it is used. So ask before allocating."""
    available = machine_bytes()
    require(
        needed_bytes <= available,
        f"{what} would need about {needed_bytes / 1e9:,.1f} GB of memory, and this machine has "
        f"{available / 1e9:,.1f} GB. {fix}",
    )


def is_out_of_memory(error: BaseException) -> bool:
    said = str(error).lower() if isinstance(error, RuntimeError | ValueError) else ""
    return isinstance(error, MemoryError) or any(sign in said for sign in _SIGNS)
