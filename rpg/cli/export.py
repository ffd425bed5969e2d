"""rpg export"""

from dataclasses import dataclass
from typing import Annotated, Literal

from tyro.conf import Positional, arg

from rpg.cli.output import show
from rpg.cli.parsing import parse
from rpg.exporting.export import export


@dataclass(frozen=True)
class Flags:
    """Write a policy as a CSV table, or its network as an ONNX model."""

    policy: Annotated[Positional[str], arg(metavar="POLICY")]
    """A run folder, a checkpoint, a policy CSV, uniform, or a bot such as cfr:500."""
    format: Literal["csv", "onnx"]
    """csv lists every infostate; onnx is for networks, on a game of any size."""
    out: Annotated[str, arg(metavar="FILE")]
    """The file to write."""
    game: str | None = None
    """A game string or file. A run knows its own."""
    which: Literal["current", "ema", "average", "final"] = "final"
    """Which of a run's policies."""
    overwrite: bool = False
    """Replace the file if it exists."""
    json: bool = False
    """Print the result as one JSON object."""


def main(args: list[str]) -> None:
    flags = parse(args, "export", Flags)
    as_json = flags.pop("json", False)
    show(export(**flags), as_json=as_json)
