"""Tables that can be read as two games. They are refused, with both readings."""

import re

import numpy as np

from envs.arrays import Floats
from envs.files.matrices.cells import USE_NFG
from envs.files.matrices.layout import LABEL_BOTH, Table
from envs.files.text import error_at, quote

_PAIR = re.compile(r"(0|-?[1-9][0-9]*),(0|[1-9][0-9]*)")
_ROUND_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2},[0-9]00")
_PADDED_GROUP = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}(?:;[0-9]{3})*;0[0-9]{2}(?![0-9])")
_SPLIT_NUMBER = re.compile(r"(?<![0-9.,])([1-9][0-9]?);[0-9]{3}(?![0-9])")
_HEADING = re.compile(r"(?i)(?:bid|price|action|move|player|payoff|row|name)s?|strateg\w+|.*\\.*|.+ vs.+")
_ENOUGH_SIGNS = 4  # Random payoffs almost never show as many.

_Doubt = tuple[int, str] | None  # the row, and the message


def refuse_doubts(table: Table, payoffs: Floats, name: str) -> None:
    doubt = _commas(table) or _split_numbers(table) or _labels(table, payoffs) or _commented_row(table)
    if doubt:
        raise error_at(name, table.payoffs[doubt[0]].line, doubt[1])


def _commented_row(table: Table) -> _Doubt:
    marked = [label.startswith(("#", "%", ";", "--", "/*")) for label in table.row_labels]
    if all(marked) or not any(marked):
        return None
    label = quote(table.row_labels[marked.index(True)])
    return marked.index(True), f"{label} may be a label or a comment. Drop its mark, or delete the line."


def _commas(table: Table) -> _Doubt:
    """Cells whose comma need not be a decimal mark."""
    cells = [cell for row in table.payoffs for cell in row.cells]
    marked = [cell for cell in cells if "," in cell or "." in cell]
    if marked and all(map(_ROUND_THOUSANDS.fullmatch, marked)):
        whole, decimal = marked[0].replace(",", ""), f"{marked[0]}0"
        return 0, f"{quote(marked[0])} may be thousands or a decimal. Write {whole} or {decimal}."
    if not all(map(_PAIR.fullmatch, cells)):
        return None
    mine, theirs = zip(*(cell.split(",") for cell in cells), strict=True)
    # A second player's payoffs would be like the first's in size, and in sometimes being negative.
    are_longer = min(map(len, theirs)) > np.median([len(each.lstrip("-")) for each in mine])
    constant_sum = len({float(a) + float(b) for a, b in zip(mine, theirs, strict=True)}) == 1
    if not constant_sum and (
        are_longer or set(mine) == {"0"} or sum(each.startswith("-") for each in mine) > 2
    ):
        return None
    return 0, f"{quote(cells[0])} may be a decimal (write {mine[0]}.{theirs[0]}) or a pair. {USE_NFG}"


def _split_numbers(table: Table) -> _Doubt:
    """Nobody writes a payoff like 050, and few tables have three digits only after one or two."""
    rows = [";".join(row.cells) for row in table.payoffs]
    heads = [_SPLIT_NUMBER.findall(row) for row in rows]
    all_split = (
        all(len(each) == len(heads[0]) < len(table.column_labels) - 1 for each in heads)
        and (len(heads[0]) > 1 or all(len(head) == 1 for each in heads for head in each))
        and not any(re.search(r"(?<![0-9.,])[0-9]{3}", _SPLIT_NUMBER.sub("", row)) for row in rows)
    )
    for index, row in enumerate(rows if table.delimiter in ", " else []):
        if found := _PADDED_GROUP.search(row) or (all_split and _SPLIT_NUMBER.search(row)):
            written, whole = found[0].replace(";", table.delimiter), found[0].replace(";", "")
            mend = f"Write {whole} for the first, or put semicolons between cells for the second."
            return index, f"{quote(written)} may be one payoff, in thousands, or separate payoffs. {mend}"
    return None


def _labels(table: Table, payoffs: Floats) -> _Doubt:
    rows, columns = table.row_labels, table.column_labels
    if min(payoffs.shape) < 2 or _is_symmetric(payoffs):
        return None
    top = not any(columns) and _signs(payoffs, rows) >= _ENOUGH_SIGNS
    left = not any(rows) and _signs(payoffs.T, columns) >= _ENOUGH_SIGNS
    if not any([*rows, *columns]) and payoffs[0, 0] == 0 and min(payoffs.shape) > 2:  # 0 may fill a corner
        alike = np.array_equal(payoffs[0], payoffs[:, 0])
        if _signs(payoffs[:, 1:], []) + _signs(payoffs.T[:, 1:], []) + 2 * alike >= 1.5 * _ENOUGH_SIGNS:
            top = left = True
    if not (top or left):
        return None
    which = "row and column" if top and left else "row" if top else "column"
    numbers = quote(", ".join(table.payoffs[0].cells if top else (row.cells[0] for row in table.payoffs)))
    height, width = payoffs.shape
    readings = f"labels or payoffs, for a table of {height - top} by {width - left} or {height} by {width}"
    return 0, f"the first {which}, {numbers}, may be {readings}. For either, {LABEL_BOTH}."


def _signs(payoffs: Floats, row_labels: list[str]) -> int:
    """How many signs the first row shows of being labels. Those differ, and are whole or evenly spaced."""
    first, rest = payoffs[0], payoffs[1:]
    is_whole = (first % 1 == 0).all()
    if len(set(first)) < len(first) or not (is_whole or _is_even(first)):
        return 0
    gap = max(first.min() - rest.max(), rest.min() - first.max())
    is_round = any((first % unit == 0).all() and (rest % unit == 0).mean() < 0.5 for unit in (1, 5))
    unlike = is_round if is_whole else (rest % 1 == 0).all()
    signs = [gap > 0, gap > 2 * np.ptp(rest), unlike, len(rest) == len(first), any(row_labels)]
    signs += 2 * [any(map(_HEADING.fullmatch, row_labels[:1]))]
    if len(first) > 2 and first.min() >= 0 and not all(map(_is_even, rest)):  # else it follows a formula
        rises, counts = (np.diff(first) > 0).all(), first[0] <= 1 and (np.diff(first) == 1).all()
        signs += [rises and is_whole, _is_even(first), counts or (_is_even(first) and len(first) > 3)]
    return int(sum(signs))


def _is_even(numbers: Floats) -> bool:
    return len(numbers) > 2 and np.allclose(np.diff(numbers), numbers[1] - numbers[0], atol=0)


def _is_symmetric(payoffs: Floats) -> bool:
    """As are tables of distances or differences, whose first row counts up."""
    mirrored = np.array_equal(payoffs, payoffs.T) or np.array_equal(payoffs, -payoffs.T)
    return mirrored and np.ptp(payoffs.diagonal()) == 0
