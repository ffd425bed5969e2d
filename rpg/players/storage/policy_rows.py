"""The rows of a policy CSV, however it was saved. Nothing here knows the game."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from envs.errors import InputError
from envs.files.numbers import parse_count, parse_number
from envs.files.rows import DELIMITERS, Row, read_rows, sample_rows
from envs.files.text import error_at, quote

COLUMNS = ("player", "infostate", "action", "probability")

_HEADER = ",".join(COLUMNS)
_SOLVER_NOISE = 1e-9  # Linear programs return zeros such as -1e-17.


class PolicyRow(NamedTuple):
    line: int
    player: int
    infostate: str
    action: int
    probability: float
    written: str  # The probability's digits, which say how far it was rounded.


def policy_rows(text: str, name: str) -> Iterator[PolicyRow]:
    """The rows below the header. `name` is the file's name in messages."""
    header, delimiter = _find_header(text, name)
    titles = _titles(header)
    places = [titles.index(column) for column in COLUMNS]
    width = max(place for place, title in enumerate(titles) if title) + 1
    # An infostate may start with a space, so spaces are padding only if the header has them too.
    padded = any(cell.startswith(" ") for cell in header.cells)
    for row in read_rows(text, name, delimiter, skip_spaces=padded):
        if row.line <= header.line:
            continue
        try:
            yield _parse(row, places, width, name)
        except InputError:
            if _titles(row) != titles and not _is_note(row):  # Joined files repeat the header.
                raise


def _find_header(text: str, name: str) -> tuple[Row, str]:
    def columns_found(candidate: tuple[Row, str]) -> int:
        return len(set(COLUMNS).intersection(_titles(candidate[0])))

    candidates = [
        (row, each) for each in DELIMITERS for row in sample_rows(text, each, skip_spaces=False)[:100]
    ]
    if not any(map(columns_found, candidates)):
        raise error_at(name, 1, f"this is not a policy: it has no header. Start it with {_HEADER}.")
    header, delimiter = max(candidates, key=columns_found)
    for column in COLUMNS:
        count = _titles(header).count(column)
        if count != 1:
            fault = f"{count} columns" if count else "no column"
            raise error_at(name, header.line, f"the header has {fault} named {column!r}. Use {_HEADER}.")
    return header, delimiter


def _titles(row: Row) -> list[str]:
    """`Info State` and ` "infostate"` are both `infostate`."""
    return [re.sub(r"[\W_]", "", cell).lower() for cell in row.cells]


def _is_note(row: Row) -> bool:
    """A comment, or a line of words alone. Passing over a damaged row is safe: its probability is missed."""
    first, *others = (cell.strip() for cell in row.cells)
    return first.startswith("#") or not (first[:1].isdigit() or any(others))


def _parse(row: Row, places: list[int], width: int, name: str) -> PolicyRow:
    line, cells = row
    if len(cells) <= max(places):
        raise error_at(name, line, f"the row has {len(cells)} of {width} cells. Give each of {_HEADER}.")
    if any(map(str.strip, cells[width:])):
        advice = "Put quotes around an infostate or a decimal that holds the separator."
        raise error_at(name, line, f"the row has more cells than the header. {advice}")
    player, infostate, action, written = (cells[place] for place in places)
    written = _bare(written).replace(
        ",", "."
    )  # A probability has no thousands, so a comma is a decimal mark.
    probability = parse_number(written)
    if probability is None or probability < -_SOLVER_NOISE:
        shown = quote(cells[places[-1]])
        raise error_at(name, line, f"{shown} is not a probability. Write a number from 0 to 1.")
    player_id, action_id = _whole(player, "player", name, line), _whole(action, "action", name, line)
    return PolicyRow(line, player_id, infostate, action_id, max(probability, 0.0), written)


def _whole(cell: str, column: str, name: str, line: int) -> int:
    value = parse_count(cell)
    if value is None:
        value = parse_count(re.sub(r"[.,]0{0,2}$", "", _bare(cell)))
    if value is None:
        raise error_at(name, line, f"the {column} is {quote(cell)}. Give its id, a whole number from 0 up.")
    return value


def _bare(cell: str) -> str:
    """A number without padding, or the apostrophe with which a spreadsheet stores it as text."""
    return cell.strip().removeprefix("'")
