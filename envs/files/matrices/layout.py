"""Where a table of payoffs lies in a sheet, among its titles, labels and notes."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from envs.errors import InputError
from envs.files.explicit import MAX_NODES
from envs.files.matrices.cells import is_number
from envs.files.rows import DELIMITERS, Row, read_rows, sample_rows
from envs.files.text import error_at, quote

_POLICY_COLUMNS = {"player", "infostate", "action", "probability"}
_REMARKS = {"comment", "description", "note", "remark"}
_FILL = "Give every row one payoff for each column, with no separator inside a number."
LABEL_BOTH = "label both rows and columns, and leave the top left cell empty"


class Table(NamedTuple):
    row_labels: list[str]  # "" where there are none
    column_labels: list[str]
    payoffs: list[Row]
    delimiter: str


def find_payoffs(text: str, name: str, *, lenient: bool) -> Table:
    """The likeliest reading. `envs.files.matrices.doubts` says whether there is another."""
    delimiter = max((*DELIMITERS, " "), key=lambda each: _count_numbers(text, each))
    header, body = _find_table(_read_cells(text, name, delimiter, lenient), name)
    if header:
        header, body = _without_remarks(header, body)
        header, body = _with_labels_first(header, body)
    labelled = _has_row_labels(header, body, name)
    width = len((header if header and not header.cells[0] else body[0]).cells)
    for line, cells in body:
        if len(cells) != width:
            found, needed = len(cells) - labelled, width - labelled
            raise error_at(
                name, line, f"the rows differ in length: this one has {found}, the table {needed}. {_FILL}"
            )
    columns = width - labelled
    return Table(
        row_labels=[row.cells[0] if labelled else "" for row in body],
        column_labels=header.cells[-columns:] if header else [""] * columns,
        payoffs=[Row(line, cells[labelled:]) for line, cells in body],
        delimiter=delimiter,
    )


def _count_numbers(text: str, delimiter: str) -> int:
    rows = sample_rows(text, delimiter, skip_spaces=True)
    return sum(is_number(cell.strip()) for row in rows for cell in row.cells)


def _read_cells(text: str, name: str, delimiter: str, lenient: bool) -> list[Row]:
    """The rows, trimmed, without comments, a closing note or empty columns."""
    rows: list[Row] = []
    size = 0
    for line, raw in read_rows(text, name, delimiter, skip_spaces=True):
        cells = [cell.strip() for cell in raw]
        while not cells[-1]:
            cells.pop()
        size += len(cells)
        if size >= MAX_NODES:
            raise InputError(f"{name}: the table has more than {MAX_NODES:,} cells, the limit for a file.")
        rows.append(Row(line, cells))
    rows = _without_comments(rows, lenient)
    if not any(is_number(cell) for row in rows for cell in row.cells):
        raise error_at(name, rows[-1].line if rows else 1, "found no payoffs. Write one number in each cell.")
    # Only an empty row tells a note under the table from a row whose payoffs are missing.
    if len(rows) > 1 and _is_note(rows[-1]) and rows[-1].line > rows[-2].line + 1:
        rows.pop()
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows if not _is_note(row))
    return [row if _is_note(row) else Row(row.line, row.cells[margin:]) for row in rows]


def _without_comments(rows: list[Row], lenient: bool) -> list[Row]:
    """A row of payoffs can be commented out too, unless every one is labelled with the mark."""
    numeric = [row for row in rows if len(row.cells) > 1 and all(map(is_number, row.cells[1:]))]
    unmarked = [cells[0] for _, cells in numeric if cells[0] and not cells[0].startswith(("#", "//"))]
    headings = [row for row in numeric[:1] if row.cells[0] == "#"]  # of a column that numbers the rows
    kept = {row.line for row in (headings if unmarked and not lenient else numeric)}
    is_bare = unmarked and all(map(is_number, unmarked))  # Then #1 is no label.
    mark = re.compile(r"#\s|#$|//|```" + (r"|#[-+.0-9]" if is_bare else ""))
    return [row for row in rows if row.line in kept or not mark.match(row.cells[0])]


def _is_note(row: Row) -> bool:
    return len(row.cells) == 1 and not is_number(row.cells[0])


def _find_table(rows: list[Row], name: str) -> tuple[Row | None, list[Row]]:
    """The row of column labels, if any, and the rows of payoffs. Titles above them are dropped."""
    for row in rows[:20]:
        if {cell.lower() for cell in row.cells} >= _POLICY_COLUMNS:
            raise error_at(name, row.line, "this is a policy, not a payoff matrix. Give its game instead.")
    numeric = [index for index, row in enumerate(rows) if any(map(is_number, row.cells))]
    width = Counter(len(rows[index].cells) for index in reversed(numeric)).most_common(1)[0][0]
    first = next((index for index in numeric if _is_payoff_row(rows[index], width)), numeric[0])
    for index, row in enumerate(rows[:first]):
        if not row.cells[0] and len(row.cells) >= width:
            return row, rows[index + 1 :]
    above = rows[first - 1] if first else None
    if above and first - 1 not in numeric and _could_head(above, width):
        return above, rows[first:]
    body = rows[numeric[0] :]
    if len(body) > 1 and _heads_numbered_rows(body):
        return body[0], body[1:]
    return None, body


def _could_head(row: Row, width: int) -> bool:
    """Labels after an empty corner are no title, even if there are too few of them."""
    return len(row.cells) >= max(width - 1, 2) or (not row.cells[0] and sum(map(bool, row.cells)) > 1)


def _is_payoff_row(row: Row, width: int) -> bool:
    return len(row.cells) == width and bool(row.cells[0]) and all(map(is_number, row.cells[1:]))


def _heads_numbered_rows(rows: Sequence[Row]) -> bool:
    """Whether the table is like `bid,1,2` over `1,...` and `2,...`: a named corner, numbers as labels."""
    corner, *columns = rows[0].cells
    labels = [row.cells[0] for row in rows[1:]]
    return not is_number(corner) and (columns == labels or (_counts_up(columns) and _counts_up(labels)))


def _without_remarks(header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Drop a last column that is headed as remarks and holds no numbers."""
    last = len(header.cells) - 1
    if header.cells[last].lower().removesuffix("s") not in _REMARKS or last < 2:
        return header, body
    if any(is_number(cell) for row in body for cell in row.cells[last:]):
        return header, body
    header, *body = (Row(line, cells[:last]) for line, cells in (header, *body))
    return header, body


def _with_labels_first(header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Move row labels from the right of the table, under an empty corner, to its left."""
    on_the_right = header.cells[0] and all(
        len(cells) == len(header.cells) + 1 and is_number(cells[0]) and not is_number(cells[-1])
        for _, cells in body
    )
    if not on_the_right:
        return header, body
    return Row(header.line, ["", *header.cells]), [
        Row(line, [cells[-1], *cells[:-1]]) for line, cells in body
    ]


def _has_row_labels(header: Row | None, body: Sequence[Row], name: str) -> bool:
    first_row = body[0].cells
    words = sum(not is_number(row.cells[0]) for row in body)
    labelled = 2 * words > len(body) and len(first_row) > 1  # Fewer words are mistyped payoffs.
    if header is None:
        return labelled
    if not header.cells[0] or _heads_numbered_rows([header, *body]):
        return True
    if len(first_row) - len(header.cells) not in (0, labelled):
        labels = quote(", ".join(header.cells))
        message = f"the labels {labels} do not match the {len(first_row) - labelled} columns below them."
        raise error_at(name, header.line, f"{message} If the first column holds labels, {LABEL_BOTH}.")
    return labelled


def _counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., as data frames number their rows and columns."""
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in (0, 1))
