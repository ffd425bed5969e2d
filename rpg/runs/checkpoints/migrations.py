"""Checkpoints of earlier formats, brought up to the present one as they are read."""

import re
from typing import Any

from envs.inputs.encoding import GUESSED_SEAT, OBSERVER_TENSOR

_OLD_HOMES = re.compile(
    r"^agents\.neural\.(policy_gradient|value_based)\."
)  # of a stock agent given as a class


def migrate(record: dict[str, Any]) -> None:
    """Changes a checkpoint's JSON in place."""
    if record["format_version"] < 3 and record["game"] and record["game"]["text"]:
        record["game"]["lenient"] = True
    if record["format_version"] < 3 and "agent" in record.get("code", {}):
        record["code"]["agent"] = _OLD_HOMES.sub("agents.neural.rules.", record["code"]["agent"])
    for described in record["policies"].values():
        if record["format_version"] < 2 and described["kind"] == "network":
            described["encoding"] = {"name": OBSERVER_TENSOR}
        if record["format_version"] < 3 and (encoding := described.get("encoding")):
            while inner := encoding.get("inner", encoding.get("present")):
                encoding = inner
            encoding[GUESSED_SEAT] = True
