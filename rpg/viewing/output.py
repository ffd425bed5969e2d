"""Where a page or a plot may go. An earlier one of ours is replaced; nobody else's file is."""

from collections.abc import Collection
from pathlib import Path

from envs.errors import require
from envs.storage import PathLike, expand_home
from rpg.runs.output import earlier_output

CREATOR = "regret-pg, the rpg command"  # goes into each file's metadata


def check_output(out: PathLike, suffixes: Collection[str]) -> Path:
    """Refuses before the work is done, not after."""
    path = Path(expand_home(out))
    require(path.suffix.lower() in suffixes, f"--out is {path}. End its name in {' or '.join(suffixes)}.")
    earlier = earlier_output(path)
    ours = not earlier or CREATOR.encode() in earlier
    require(ours, f"{path} exists, and rpg did not write it. Delete it, or choose another --out.")
    return path
