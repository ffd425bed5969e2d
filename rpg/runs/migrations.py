"""Checkpoints of earlier formats, brought up to the present one as they are read."""

from typing import Any

from envs.encoding import GUESSED_SEAT, OBSERVER_TENSOR


def migrate(record: dict[str, Any]) -> None:
    """Changes a checkpoint's JSON in place."""
    if record["format_version"] < 3 and record["game"] and record["game"]["text"]:
        record["game"]["lenient"] = True
    for described in record["policies"].values():
        if record["format_version"] < 2 and described["kind"] == "network":
            described["encoding"] = {"name": OBSERVER_TENSOR}
        if record["format_version"] < 3 and (encoding := described.get("encoding")):
            while inner := encoding.get("inner", encoding.get("present")):
                encoding = inner
            encoding[GUESSED_SEAT] = True
