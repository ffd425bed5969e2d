"""Tries a game string in another process, because some parameters make OpenSpiel abort, crash or hang."""

import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Collection

import pyspiel

from envs.catalog import trial
from envs.catalog.identity import FILE_PARAMETER
from envs.errors import InputError
from envs.tree import cache

CPU_SECONDS = 10
MEMORY_BYTES = 2 * 2**30

_WALL_SECONDS_PER_CPU_SECOND = 6  # A busy machine must not make a good game look hung.
_SOURCE_LOCATION = re.compile(r"\S+\.(?:cc|h|c):\d+:?\s*")


def check_game_string(spec: str, kinds: Collection[pyspiel.GameType]) -> None:
    """Raise InputError unless OpenSpiel can load `spec` and play it, within the limits above.

    `kinds` are the games that it mentions. A user's own game passes: no other process knows it.
    A pass is remembered, unless it rests on a file, which can change.
    """
    passed = cache.cache_path(ascii(spec), ".loads")
    if os.path.exists(passed) and not any(map(FILE_PARAMETER.search, re.findall(r"(\w+)=", spec))):
        return
    if cause := _run_trial(json.dumps({"spec": spec, "games": trial.describe(kinds)})):
        name = spec.partition("(")[0]
        raise InputError(f"OpenSpiel cannot play {spec!r}: {cause}.\nCheck its parameters: rpg games {name}")
    cache.store(passed, b"")


def _run_trial(request: str) -> str:
    """Why the trial failed, or "" if it passed."""
    too_slow = f"loading it and playing a few moves takes over {CPU_SECONDS} s"
    try:
        # -P keeps the script's folder off the import path; running a script keeps the working folder off it.
        result = subprocess.run(
            [sys.executable, "-P", trial.__file__, str(CPU_SECONDS), str(MEMORY_BYTES)],
            input=request.encode(),
            capture_output=True,
            timeout=CPU_SECONDS * _WALL_SECONDS_PER_CPU_SECOND,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return too_slow
    if result.returncode == 0:
        return ""
    said = _first_words(result.stderr.decode(errors="replace"))
    if result.returncode > 0:
        return said or f"it exits with status {result.returncode}"
    if -result.returncode == signal.SIGXCPU:
        return too_slow
    return f"it crashes ({said or signal.strsignal(-result.returncode)})"


def _first_words(output: str) -> str:
    """The start of OpenSpiel's complaint, on one line, without its source location and lists of names."""
    text = _SOURCE_LOCATION.sub("", output.rpartition("OpenSpiel exception:")[2])
    text = " ".join(text.partition("Available games are")[0].split()).rstrip(".")
    text = "".join(filter(str.isprintable, text))
    return text if len(text) <= 200 else text[:200] + "..."
