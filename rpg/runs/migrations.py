"""Checkpoints of earlier formats, brought up to the present one as they are read."""

from typing import Any

from envs.encoding import OBSERVER_TENSOR


def from_format_1(record: dict[str, Any]) -> None:
    """Changes a checkpoint's JSON in place."""
    for described in record["policies"].values():
        if described["kind"] == "network":
            described["encoding"] = {"name": OBSERVER_TENSOR}
