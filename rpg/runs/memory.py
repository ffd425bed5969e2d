"""Sizes that do not fit in memory: refusing them beforehand, and recognising them afterwards."""

from envs.errors import require
from envs.forms.memory import memory_limit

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


def require_memory(needed_bytes: float, what: str, fix: str) -> None:
    """Systems grant memory that they lack, and kill the process when it is used. So ask before allocating."""
    available = memory_limit()
    require(
        needed_bytes <= available,
        f"{what} would need about {needed_bytes / 1e9:,.1f} GB of memory, and this machine has "
        f"{available / 1e9:,.1f} GB. {fix}",
    )


def is_out_of_memory(error: BaseException) -> bool:
    said = str(error).lower() if isinstance(error, RuntimeError | ValueError) else ""
    return isinstance(error, MemoryError) or any(sign in said for sign in _SIGNS)
