"""Where a page or a plot may go. An earlier one of ours is replaced; nobody else's file is."""

import re
from collections.abc import Collection
from pathlib import Path

from envs.errors import require
from envs.storage import PathLike, expand_home
from rpg.runs.reporting.output import earlier_output

CREATOR = "regret-pg, the rpg command"  # goes into each file's metadata


def check_output(out: PathLike, suffixes: Collection[str]) -> Path:
    """Refuses before the work is done, not after."""
    path = Path(expand_home(out))
    require(path.suffix.lower() in suffixes, f"--out is {path}. End its name in {' or '.join(suffixes)}.")
    earlier = earlier_output(path)
    ours = not earlier or _is_ours(earlier, path.suffix.lower())
    require(ours, f"{path} exists, and rpg did not write it. Delete it, or choose another --out.")
    return path


def _is_ours(data: bytes, suffix: str) -> bool:
    """By the file's own metadata, since a user's report may embed a plot of ours, marker and all."""
    if suffix == ".png":
        return b"tEXtSoftware\0" + CREATOR.encode() in data.partition(b"IDAT")[0]
    if suffix == ".pdf":
        info = re.search(rb"/Info (\d+) 0 R", data.rpartition(b"trailer")[2])
        place = info and rb"\n%b 0 obj\s*<<[^>]*/Creator \(" % info[1]
    elif suffix == ".svg":
        place = rb"\A(?:<[?!][^>]*>\s*)*<svg [^>]*>\s*<metadata>(?:(?!</metadata>).)*<dc:title>"
    else:
        head = rb"\A<!doctype html>\s*<html[^>]*>\s*<head>\s*(?:<meta [^>]*>\s*)*"
        place = head + b'<meta name="generator" content="'
    return bool(place and re.search(place + re.escape(CREATOR.encode()), data, re.DOTALL))
