"""`rpg export`"""

from dataclasses import dataclass
from typing import Annotated, Literal

from tyro.conf import arg

from rpg.cli.flags import JsonFlag, PolicyFlags
from rpg.cli.output import call
from rpg.cli.parsing import parse
from rpg.exporting.export import export


@dataclass(frozen=True, kw_only=True)
class Flags(PolicyFlags):
    """Write a policy as a CSV table, or its network as an ONNX model."""

    format: Literal["csv", "onnx"]
    """csv lists every infostate; onnx is for networks, on a game of any size."""
    out: Annotated[str, arg(metavar="FILE")]
    """The file to write."""
    overwrite: bool = False
    """Replace the file if it exists."""


def main(args: list[str]) -> None:
    call(export, parse(args, "export", Flags, JsonFlag))
