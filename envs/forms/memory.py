"""Refusing work that would not fit in memory, before it starts."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from envs.errors import NotExact

_LIMIT_FILES = {"": "memory.max", "memory": "memory/memory.limit_in_bytes"}  # cgroups 2 and 1


def require_memory(needed: float, work: str, instead: str) -> None:
    """`work` begins a sentence, and `instead` is one."""
    limit = memory_limit()
    if needed > limit:
        sizes = f"about {in_gigabytes(needed)} of memory, and this machine allows {in_gigabytes(limit)}"
        raise NotExact(f"{work} needs {sizes}.", instead)


def in_gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e8 else f"{size / 1e9:.2g} GB"


def memory_limit(root: Path = Path("/")) -> float:
    """In bytes: the least of the machine's memory and the limits on this process. Infinite if unknown."""
    return min([*_physical(), *_address_space(), *_control_groups(root)], default=float("inf"))


def _physical() -> Iterator[int]:
    with suppress(AttributeError, ValueError, OSError):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _address_space() -> Iterator[int]:
    with suppress(ImportError):
        import resource  # Unix alone has it

        soft, _ = resource.getrlimit(resource.RLIMIT_AS)
        if soft != resource.RLIM_INFINITY:
            yield soft


def _control_groups(root: Path) -> Iterator[int]:
    """A container's or a batch job's limits. That of any group above this process's binds it too."""
    lines: list[str] = []
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    for line in lines:
        _, controllers, group = line.split(":", 2)
        for controller in _LIMIT_FILES.keys() & controllers.split(","):
            limit = root / "sys/fs/cgroup" / _LIMIT_FILES[controller]
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                with suppress(OSError, ValueError):  # "max" is no limit
                    yield int((limit.parent / folder / limit.name).read_text())
