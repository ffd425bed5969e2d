"""Payoffs as spreadsheets write them: decimal commas, grouped thousands, currency signs."""

import re
from collections.abc import Sequence

from envs.files.numbers import parse_number
from envs.files.rows import Row
from envs.files.text import error_at, quote

_CURRENCY = re.compile(r"\s?[$€£¥Ł]\s?")  # Windows-1250 has Ł where Windows-1252 has £.
_ACCOUNTING = re.compile(r"\(([^,]*|[^,]*\..*|.*,.*\..*)\)")  # (3) is -3, while (3,2) is a pair of payoffs.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{group}\s'\u2019][0-9]{{3}})+(?:[{mark}][0-9]*)?")
    for mark, group in (".,", ",.")
}
_PAIR = re.compile(r"[(\[]?\s*-?[0-9.]+\s*[,;]\s*-?[0-9.]+\s*[)\]]?")
USE_NFG = "A .csv holds the row player's payoffs of a zero-sum game; use an .nfg file for pairs of payoffs."


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return _value(cell, ".") is not None or _value(cell, ",") is not None


def read_numbers(rows: Sequence[Row], name: str, delimiter: str) -> list[list[float]]:
    """Every cell's value, with one decimal mark for the whole file."""
    mark = _decimal_mark(rows, name, delimiter)
    return [[_payoff(cell, mark, name, row.line) for cell in row.cells] for row in rows]


def _payoff(cell: str, mark: str, name: str, line: int) -> float:
    value = _value(cell, mark)
    if value is not None:
        return value
    if not cell:
        raise error_at(name, line, "a payoff is missing. Fill every cell, with 0 where nothing is won.")
    if is_number(cell):
        message = f"{quote(cell)} does not use the decimal mark {mark!r} of earlier cells. Use one mark."
        raise error_at(name, line, message)
    advice = USE_NFG if _PAIR.fullmatch(cell) else "Write a payoff such as 3, -0.25 or 1/3."
    raise error_at(name, line, f"{quote(cell)} is not a number. {advice}")


def _value(cell: str, mark: str) -> float | None:
    if mark == "." and (plain := parse_number(cell)) is not None:
        return plain
    cell = _CURRENCY.sub("", cell).removeprefix("'").replace("\N{MINUS SIGN}", "-")
    if negative := _ACCOUNTING.fullmatch(cell):
        cell = f"-{negative[1]}"
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-0-9{mark}]", "", cell)
    return None if mark == "," and "." in cell else parse_number(cell.replace(mark, "."))


def _decimal_mark(rows: Sequence[Row], name: str, delimiter: str) -> str:
    """The mark of the first cell that can be read in only one way."""
    doubtful = None
    for row in rows:
        for cell in row.cells:
            if "." in cell or "," in cell:
                with_point, with_comma = _value(cell, "."), _value(cell, ",")
                if (with_point is None) != (with_comma is None):
                    return "," if with_point is None else "."
                if with_point is not None and doubtful is None:
                    doubtful = row.line, cell
    # Only cells like 1.234 or 1,234 are left. Spreadsheets pair semicolons with decimal commas.
    usual = "," if delimiter == ";" else "."
    if doubtful is None or usual in doubtful[1]:
        return usual
    line, cell = doubtful
    whole, decimal = re.sub("[.,]", "", cell), re.sub("([.,][0-9]{3})", r"\g<1>0", cell)
    raise error_at(name, line, f"{quote(cell)} may be thousands or a decimal. Write {whole} or {decimal}.")
