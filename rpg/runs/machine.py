"""Threads, processes and work that this machine cannot bear, refused before any of it starts."""

import os

from envs.errors import require
from envs.forms.memory import require_memory

# Some more than the CPUs do no harm. Far more only wait for each other, until the system grants no more.
_HARMLESS_AT_ONCE, _HARMLESS_PER_CPU = 256, 8
BYTES_PER_PROCESS = 250e6  # that has loaded torch and numba, less the libraries that all of them share
_BRIEF_SECONDS, _LONG_SECONDS = 5.0, 100.0


def usable_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def require_cpus(name: str, count: int) -> None:
    """For `count` threads or processes at once, which the setting `name` asks for."""
    cpus = usable_cpus()
    require(
        count <= max(_HARMLESS_AT_ONCE, _HARMLESS_PER_CPU * cpus),
        f"{name} is {count:,}, far more than this machine can run at once. Give --{name} {cpus} or fewer.",
    )


def require_processes(name: str, count: int) -> None:
    require_cpus(name, count)
    require_memory(count * BYTES_PER_PROCESS, f"Running {count:,} {name} at once", f"Lower --{name}.")


def require_time(seconds: float, minutes: float | None, fix: str) -> None:
    """For an update that takes at least `seconds`. Only between updates can a run stop or be saved."""
    if minutes is None:
        allowed, harm = _LONG_SECONDS, "in which the run could not be stopped or saved"
    else:
        allowed, harm = max(60 * minutes, _BRIEF_SECONDS), f"which is more than all of --minutes {minutes:g}"
    require(
        seconds <= allowed,
        f"One update would take {seconds / 60:,.1f} minutes or more, {harm}. {fix} "
        "If you do mean it, give --minutes enough for many such updates.",
    )
