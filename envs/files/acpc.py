"""Game definitions of the Annual Computer Poker Competition, as OpenSpiel's `universal_poker`.

OpenSpiel's own reader fills a missing line from another game's defaults, and says nothing.
"""

import re
import unicodedata
from typing import NamedTuple

from envs.errors import InputError, suggest
from envs.files.text import error_at, quote


class _Key(NamedTuple):
    least: int
    most: int
    example: int
    one_for_each: str = ""  # the key that counts its values; without one, it has a single value


_CHIPS = 10**8  # so that every sum of bets fits the dealer's integers
_KEYS = {
    "numPlayers": _Key(2, 10, 2),
    "numRounds": _Key(1, 4, 1),
    "numSuits": _Key(1, 4, 4),
    "numRanks": _Key(1, 13, 13),
    "numHoleCards": _Key(1, 3, 1),
    "numBoardCards": _Key(0, 7, 0, "numRounds"),
    "blind": _Key(0, _CHIPS, 1, "numPlayers"),
    "stack": _Key(1, 2**31 - 1, 20_000, "numPlayers"),
    "raiseSize": _Key(0, _CHIPS, 1, "numRounds"),
    "firstPlayer": _Key(1, 10, 1, "numRounds"),
    "maxRaises": _Key(0, 255, 2, "numRounds"),
}
_CHOICES = {"betting": ("limit", "nolimit"), "bettingAbstraction": ("fc", "fcpa", "fchpa", "fullgame")}
_SPELLED = {key.lower(): key for key in (*_KEYS, *_CHOICES)}
_SETTING = re.compile(r"([^\W\d]+)\s*[=:]?\s*(.*)")

_Lines = dict[str, tuple[int, str]]  # key -> its line's number, and its values as written


def parse_acpc(text: str, name: str, *, lenient: bool = False) -> str:
    """The game string that `text` describes. `name` and `lenient` are as for `parse_game`."""
    lines = _read_lines(text, name)
    words = {key: _choice(key, *lines[key], name) for key in _CHOICES if key in lines}
    limit = words.setdefault("betting", "limit") == "limit"
    optional = {"firstPlayer", "maxRaises", "stack" if limit else "raiseSize"}
    numbers: dict[str, list[int]] = {}
    for key, rule in _KEYS.items():
        count = numbers[rule.one_for_each][0] if rule.one_for_each else 1
        if key in lines:
            line, written = lines[key]
            numbers[key] = _numbers(key, count, line, written.split()[: count if lenient else None], name)
        elif key not in optional:
            example = f"`{key} = {' '.join([str(rule.example)] * count)}`"
            raise InputError(f"{name} does not set {key}. Add a line such as {example}.")
    numbers.setdefault("firstPlayer", [1] * numbers["numRounds"][0])
    _check_together(numbers, lines, name, limit=limit)
    numbers.pop("stack" if limit else "raiseSize", None)
    if not limit:
        words.setdefault("bettingAbstraction", "fullgame")
    for key, values in numbers.items():
        # In a game string, a list of one number would be taken for that number. A surplus one is ignored.
        words[key] = " ".join(
            map(str, values * 2 if _KEYS[key].one_for_each and len(values) == 1 else values)
        )
    return f"universal_poker({','.join(f'{key}={value}' for key, value in words.items())})"


def _read_lines(text: str, name: str) -> _Lines:
    plain = unicodedata.normalize("NFKC", text).split("\n")
    rows = [" ".join(row.partition("#")[0].lower().split()) for row in plain]
    if "gamedef" not in rows:
        raise error_at(name, 1, "this is not an ACPC game definition. It must have a line `GAMEDEF`.")
    start = rows.index("gamedef")
    if "end gamedef" not in rows[start:]:
        raise error_at(
            name, len(rows), "the definition has no `END GAMEDEF`, so it may be cut short. Add it."
        )
    end = rows.index("end gamedef", start)
    lines: _Lines = {}
    for number, row in enumerate(rows, 1):
        match = _SETTING.fullmatch(f"betting {row}" if row in _CHOICES["betting"] else row)
        key = _SPELLED.get(match[1]) if match else None
        if not start + 1 < number <= end:
            if (key and "=" in row) or row in _CHOICES["betting"] or (row == "gamedef" and number > end):
                raise error_at(name, number, f"{quote(row)} is outside the definition. Move or remove it.")
        elif match and key:
            if lines.setdefault(key, (number, match[2]))[1] != match[2]:
                raise error_at(name, number, f"{key} was already set on line {lines[key][0]}. Keep one.")
        elif row:
            close = suggest(match[1] if match else row, [*_SPELLED, *_CHOICES["betting"]])
            raise error_at(name, number, f"{quote(row)} is no setting.{close or ' Start a comment with #.'}")
    return lines


def _choice(key: str, line: int, written: str, name: str) -> str:
    if written not in _CHOICES[key]:
        raise error_at(name, line, f"{key} is {quote(written)}. Give one of {', '.join(_CHOICES[key])}.")
    return written


def _numbers(key: str, count: int, line: int, cells: list[str], name: str) -> list[int]:
    least, most, _, one_for_each = _KEYS[key]
    for cell in cells:
        if not (re.fullmatch("[0-9]{1,10}", cell) and least <= int(cell) <= most):
            wanted = f"whole numbers from {least} to {most}, with spaces between"
            raise error_at(name, line, f"{key} has {quote(cell)}. Give {wanted}.")
    if len(cells) != count:
        found = f"{len(cells)} of its values" if len(cells) < count else f"{len(cells)} values"
        wanted = f"{count}, since {one_for_each} is {count}, or change that" if one_for_each else "one"
        raise error_at(name, line, f"{key} has {found}. Give {wanted}.")
    return [int(cell) for cell in cells]


def _check_together(numbers: dict[str, list[int]], lines: _Lines, name: str, *, limit: bool) -> None:
    def check(holds: bool, key: str, message: str) -> None:
        if not holds:
            raise error_at(name, lines[key][0], message)

    (players,), (holes,), blinds = numbers["numPlayers"], numbers["numHoleCards"], numbers["blind"]
    deck, board = numbers["numSuits"][0] * numbers["numRanks"][0], sum(numbers["numBoardCards"])
    dealt = players * holes + board
    check(
        dealt <= deck, "numRanks", f"the deck has {deck} cards, and a hand deals {dealt}. Add ranks or suits."
    )
    check(board <= 7, "numBoardCards", f"the board has {board} cards. Give it at most 7.")
    check(max(blinds) > 0, "blind", "every blind is 0. Make one at least 1.")
    check(
        max(numbers["firstPlayer"]) <= players, "firstPlayer", f"players count from 1 to {players}. Name one."
    )
    if "stack" not in numbers:
        return
    if limit:
        raises = numbers.get("maxRaises", [_KEYS["maxRaises"].most] * len(numbers["raiseSize"]))
        most = max(blinds) + sum(size * n for size, n in zip(numbers["raiseSize"], raises, strict=True))
        check(
            min(numbers["stack"]) >= most,
            "stack",
            f"OpenSpiel's limit poker has no all-in, and a hand can cost {most}. Give stacks of that much.",
        )
    covered = all(blind <= stack for blind, stack in zip(blinds, numbers["stack"], strict=True))
    check(covered, "stack", "a stack is smaller than its player's blind. Raise it.")
