"""The tokens and the prologue that Gambit's two formats share."""

import re
from collections.abc import Iterator

from envs.errors import InputError
from envs.files.explicit import MAX_PLAYERS
from envs.files.numbers import parse_count, parse_number
from envs.files.text import clean_label, error_at, quote

MAX_LABEL = 10_000  # A label goes into a cell of a policy CSV, and spreadsheets limit those.

# Commas are optional separators. A lone quote is a label that is never closed; "" is the end of the file.
_TOKEN = re.compile(r'(?:[\s,]++|#[^\n]*+)*+("(?:[^"\\]++|\\.)*+"|[{}"]|[^\s,{}"]++|\Z)', re.DOTALL)
_ESCAPE = re.compile(r'\\(["\\])')
_DECIMAL_COMMA = re.compile(r"[0-9],[0-9]")
_CURLY_QUOTES = "\N{LEFT DOUBLE QUOTATION MARK}\N{DOUBLE LOW-9 QUOTATION MARK}"


class Tokens:
    """Reads a Gambit file left to right. `next` is the token not yet taken, and `offset` is its place."""

    def __init__(self, text: str, name: str) -> None:
        self._text = text
        self._name = name
        self._matches = _TOKEN.finditer(text)
        self.next = ""
        self.offset = 0
        self.take()

    def take(self) -> str:
        token = self.next
        match = next(self._matches, None)
        self.next = match[1] if match else ""
        if match and self.next:  # At the end of the file, errors point at the last token.
            self.offset = match.start(1)
        return token

    def expect(self, token: str, what: str) -> None:
        if self.next != token:
            raise self.unexpected(what)
        self.take()

    def at_label(self) -> bool:
        return self.next.startswith('"')

    def label(self, what: str) -> str:
        if self.next == '"':
            raise self.error('a label is never closed. Close it, and write a quote inside a label as \\".')
        if not self.at_label():
            raise self.unexpected(f"{what} in double quotes")
        if len(self.next) > MAX_LABEL + 2:
            raise self.error(
                f"a label is longer than {MAX_LABEL:,} characters. Close its quote, or shorten it."
            )
        label = self.take()[1:-1]
        return label and clean_label(_ESCAPE.sub(r"\1", label))

    def optional_label(self) -> str:
        return self.label("a label") if self.at_label() else ""

    def skip_comment(self) -> None:
        if self.at_label() and self.next != '"':
            self.take()

    def count(self, what: str) -> int:
        value = parse_count(self.next)
        if value is None:
            raise self.unexpected(what)
        self.take()
        return value

    def number(self, what: str) -> float:
        value = parse_number(self.next)
        if value is None:
            raise self.unexpected(f"{what} such as 3, -0.25 or 1/3")
        self.take()
        return value

    def braces(self, what: str) -> Iterator[None]:
        """Yield once for each item between { and }; the caller takes the item."""
        self.expect("{", f"{{ before {what}")
        while self.next != "}":
            yield
        self.take()

    def line(self, offset: int) -> int:
        return self._text.count("\n", 0, offset) + 1

    def error(self, message: str, offset: int | None = None) -> InputError:
        return error_at(self._name, self.line(self.offset if offset is None else offset), message)

    def unexpected(self, what: str) -> InputError:
        if not self.next:
            return self.error(f"the file ends where {what} should follow. Is it complete?")
        hint = self.comma_hint(max(self.offset - 2, 0))
        if self.next[0] in _CURLY_QUOTES:
            hint = ' Use straight quotes (").'
        return self.error(f"expected {what}, but found {quote(self.next)}.{hint}")

    def comma_hint(self, start: int) -> str:
        """Advice if the text from `start` to the next token may hold a decimal comma."""
        found = _DECIMAL_COMMA.search(self._text, start, self.offset + 1)
        return " In this format a comma separates numbers: write decimals with a point." if found else ""


def read_prologue(tokens: Tokens, kind: str, version: str) -> int:
    """Read `EFG 2 R "title" { "player" ... }` or its like, and return the number of players."""
    for accepted in ((kind,), (version,), ("R", "D")):  # Old files have D for decimal numbers.
        if tokens.next.upper() not in accepted:
            raise tokens.unexpected(f"the header {kind} {version} R of a Gambit .{kind.lower()} file")
        tokens.take()
    tokens.label("the game's title")
    start = tokens.offset
    players = [tokens.label("a player's name") for _ in tokens.braces("the players")]
    if not 1 <= len(players) <= MAX_PLAYERS:
        raise tokens.error(f"the game has {len(players)} players; a file can have 1 to {MAX_PLAYERS}.", start)
    return len(players)


def check_payoffs(tokens: Tokens, payoffs: tuple[float, ...], num_players: int, start: int) -> None:
    """Refuse an outcome, read from `start` on, unless it has one payoff for each player."""
    if len(payoffs) != num_players:
        advice = tokens.comma_hint(start) if len(payoffs) > num_players else ""
        message = f"the outcome has {len(payoffs)} payoffs for {num_players} players."
        raise tokens.error(message + (advice or " Give one for each player."), start)
