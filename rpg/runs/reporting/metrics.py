"""metrics.csv: a row for each logged step. Its first column is the run's x axis."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from envs.arrays import Floats
from envs.errors import InputError, require
from envs.files.text import decode
from envs.storage import PathLike, expand_home, write_atomically

FILE = "metrics.csv"
EVENTS = "events.out.tfevents.*.rpg"  # the files that hold the same rows for TensorBoard

Row = dict[str, float]


def read_metrics(run: Path, axis: str | None = None) -> list[Row]:
    """The whole rows, without their empty cells. Each has a number for `axis`, if that is given.

    A kill can leave half a line at the end.
    """
    path = run / FILE
    text = decode(path.read_bytes(), path) if path.is_file() else ""
    lines = csv.DictReader(io.StringIO(text[: text.rfind("\n") + 1]))
    try:
        columns = [name.strip() for name in lines.fieldnames or ()]
        lines.fieldnames = columns
        rows = [
            (lines.line_num, {name: float(x) for name, x in line.items() if x and str(x).strip()})
            for line in lines
        ]
    except (ValueError, TypeError, csv.Error):
        raise InputError(
            f"Line {lines.line_num} of {path} is not numbers between commas. Fix it, or delete the file."
        ) from None
    for name in filter(None, columns):
        require(columns.count(name) == 1, f"{path} has two columns named {name!r}. Rename one of them.")
    rows = [(number, row) for number, row in rows if row]
    if axis is not None and rows:
        require(axis in columns, f"{path} has no column {axis!r}. Restore that name, or delete the file.")
        for number, row in rows:
            has_step = 0 <= row.get(axis, math.nan) < 2**63
            require(has_step, f"Line {number} of {path} has no count of {axis}. Fix or delete the line.")
    return [row for _, row in rows]


def load_metrics(run: PathLike) -> dict[str, Floats]:
    """A run's metrics.csv as columns of one length, with NaN where nothing was measured.

    `pandas.DataFrame` takes the result as it is.
    """
    folder = Path(expand_home(run))
    require((folder / FILE).is_file(), f"{run} has no {FILE}. Give the folder of one run.")
    rows = read_metrics(folder)
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, np.nan) for row in rows]) for name in names}


class MetricsFile:
    def __init__(self, run: Path, axis: str, rows: list[Row]) -> None:
        self._run = run
        self._columns = list(dict.fromkeys([axis, *(name for row in rows for name in row)]))
        self._rewrite(rows)

    def append(self, row: Mapping[str, float]) -> None:
        if new := [name for name in row if name not in self._columns]:
            self._columns += new
            self._rewrite([*read_metrics(self._run), row])
        else:
            with (self._run / FILE).open("ab") as file:
                file.write(self._lines([row], header=False))

    def _rewrite(self, rows: Iterable[Mapping[str, float]]) -> None:
        write_atomically(self._run / FILE, self._lines(rows, header=True))

    def _lines(self, rows: Iterable[Mapping[str, float]], *, header: bool) -> bytes:
        text = io.StringIO()
        writer = csv.DictWriter(text, self._columns, lineterminator="\n")
        if header:
            writer.writeheader()
        for row in rows:
            writer.writerow({name: int(x) if float(x).is_integer() else float(x) for name, x in row.items()})
        return text.getvalue().encode()
