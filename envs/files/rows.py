"""Rows of a delimited text file, with their line numbers."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from envs.files.text import error_at

# The comma comes after the others because it may also be a decimal mark or stand in a title.
DELIMITERS = ("\t", ";", "|", ",")

_LINE = re.compile(r".*\n|.+")
_SAMPLE_CHARACTERS = 100_000  # Below the csv module's limit for a cell, so sampling cannot fail.


class Row(NamedTuple):
    line: int  # Where the row starts, from 1.
    cells: list[str]


def read_rows(text: str, name: str, delimiter: str, *, skip_spaces: bool) -> Iterator[Row]:
    """The rows that hold anything. With `skip_spaces`, spaces after a delimiter are not part of a cell."""
    lines = (match[0] for match in _LINE.finditer(text))  # StringIO would hold four bytes a character.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=skip_spaces)
    line = 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise error_at(name, line, "a cell does not end. Close its quote.") from None


def sample_rows(text: str, delimiter: str, *, skip_spaces: bool) -> list[Row]:
    """The first rows as `delimiter` would split them, for choosing among delimiters."""
    return list(read_rows(text[:_SAMPLE_CHARACTERS], "", delimiter, skip_spaces=skip_spaces))
