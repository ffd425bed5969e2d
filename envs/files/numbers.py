"""Numbers and probability distributions as people write them."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence

LARGEST = 1e100  # Far enough from overflow that sums and squares of payoffs stay finite.

_DECIMAL = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]{1,4})?"
_NUMBER = re.compile(rf"([-+]?{_DECIMAL})(?:\s*/\s*({_DECIMAL})|\s*(%))?")
_DIGITS = re.compile(r"[-+]?[0-9]*\.?([0-9]*)(?:[eE]([-+]?[0-9]+))?\s*(%?)")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~"))}
_TO_ASCII = _FULL_WIDTH | str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")

_FLOAT64_ERROR = 1e-12
_FLOAT32_ERROR = 1e-6
_LARGEST_ROUNDING = 0.05


def parse_number(text: str) -> float | None:
    """The value of an integer, decimal, fraction or percentage; None for anything else, NaN included."""
    match = _NUMBER.fullmatch(text if text.isascii() else text.translate(_TO_ASCII))
    if match is None:
        return None
    numerator, denominator, percent = match.groups()
    divisor = float(denominator) if denominator else 100.0 if percent else 1.0
    if not 0 < divisor < math.inf:
        return None
    value = float(numerator) / divisor
    return value if abs(value) <= LARGEST else None


def parse_count(text: str) -> int | None:
    """The value of a whole number from 0 up; None for anything else."""
    return int(text) if text.isascii() and text.isdigit() and len(text) <= 18 else None


def as_distribution(
    values: Sequence[float], written: Sequence[str], *, ties: bool = False
) -> list[float] | None:
    """`values` scaled to sum to 1, or None if rounding to the `written` digits does not explain their sum.

    So 0.33, 0.33, 0.33 are thirds, while 0.5, 0.4 and 1/3, 1/2 are mistakes. With `ties`, 0.01, 1.00 passes
    too, as 0.005, 0.995 rounded; without, it is taken for a slip like 0.50, 0.49.
    """
    total = math.fsum(values)
    gap = abs(total - 1)
    if gap <= _FLOAT64_ERROR:
        return list(values)  # Untouched, so that what we wrote reads back bit for bit.
    if gap > _FLOAT32_ERROR + min(_rounding_error(written, ties), _LARGEST_ROUNDING):
        return None
    return [value / total for value in values]


def finest_place(written: Iterable[str]) -> int:
    """The most decimal places that any of the numbers has."""
    return max(_decimal_places(written), default=0)


def _rounding_error(written: Sequence[str], ties: bool) -> float:
    """The most that rounding can have moved the sum: half a unit in each number's last place."""
    finest = finest_place(written)
    coarsest = 0.005 if ties else 0.0049  # Nobody rounds to fewer than two places.
    # A bare 0 or 1 has lost its trailing zeros, so it counts as precise as its neighbours.
    places = (own or finest for own in _decimal_places(written))
    return sum(0.5 * 0.1**count if count > 2 else coarsest for count in places)


def _decimal_places(written: Iterable[str]) -> Iterator[int]:
    """Fractions are exact, and are passed over."""
    for match in filter(None, map(_DIGITS.fullmatch, written)):
        decimals, exponent, percent = match.groups()
        yield len(decimals) - int(exponent or 0) + (2 if percent else 0)
