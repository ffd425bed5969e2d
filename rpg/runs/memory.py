"""Recognising an allocation that has failed."""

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


def is_out_of_memory(error: BaseException) -> bool:
    said = str(error).lower() if isinstance(error, RuntimeError | ValueError) else ""
    return isinstance(error, MemoryError) or any(sign in said for sign in _SIGNS)
