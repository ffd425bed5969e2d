"""Tables in which numbers could be labels as well as payoffs. The reading is then said aloud."""

import numpy as np

from envs.arrays import Floats
from envs.files.cells import is_number
from envs.files.layout import Table
from envs.files.text import quote

_AS_LABELS = "If {} labels, label both rows and columns, and leave the top left cell empty."
_SHOWN = 8


def describe_doubt(table: Table, payoffs: Floats) -> str | None:
    """What was read and how to get the other reading; None if the table has only one."""
    rows, columns = table.row_labels, table.column_labels
    if table.corner and all(map(is_number, [*rows, *columns])):
        other = "If the first row holds payoffs, give every row a label that is not a number."
    else:
        bare = not any([*rows, *columns])
        both = bare and _could_frame(payoffs)
        top = not any(columns) and _signs_of_labels(payoffs) > bare  # labels on one side are a sign too
        left = not any(rows) and _signs_of_labels(payoffs.T) > bare
        if not (both or top or left):
            return None
        which = "row and column hold" if both or (top and left) else "row holds" if top else "column holds"
        other = _AS_LABELS.format(f"the first {which}")
    shape = f"{payoffs.shape[0]} rows ({_listed(rows)}) by {payoffs.shape[1]} columns ({_listed(columns)})"
    return f"was read as {shape}. {other}"


def _signs_of_labels(payoffs: Floats) -> int:
    """In the first row. Labels differ, and tend to be in order, unlike the payoffs, and over a square."""
    first, rest = payoffs[0], payoffs[1:]
    if min(rest.shape) < 2 or len(set(first)) < len(first):
        return 0
    apart = (first > rest.max()).all() or (first < rest.min()).all()
    return sum([len(first) > 2 and _are_in_order(first), bool(apart), len(rest) == len(first)])


def _could_frame(payoffs: Floats) -> bool:
    """Whether the first row and column look like labels around the 0 that some programs put in the corner."""
    top, left = payoffs[0, 1:], payoffs[1:, 0]
    if payoffs[0, 0] != 0 or min(payoffs.shape) < 3 or not (_are_in_order(top) and _are_in_order(left)):
        return False
    return np.array_equal(top, left) or min(payoffs.shape) > 3


def _are_in_order(numbers: Floats) -> bool:
    steps = np.diff(numbers)
    return bool((steps > 0).all() or (steps < 0).all())


def _listed(labels: list[str]) -> str:
    if not any(labels):
        return "no labels"
    return ", ".join(quote(label, 20) for label in labels[:_SHOWN]) + ", ..." * (len(labels) > _SHOWN)
