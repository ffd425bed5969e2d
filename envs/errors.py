"""Errors that the user can fix. The command line prints them without a traceback and exits 2."""

import sys
from collections.abc import Collection, Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the fix."""


class NoTree(InputError):
    """The game has no exact tree: it is too large, samples its own chance, or names no infostates."""


class Unsound(NoTree):
    """The game has a fault that its author must mend."""


class NotExact(NoTree):
    """Exact work is out of reach on this machine or for this policy, though sampling is not."""

    def __str__(self) -> str:
        """The arguments are the cause and the fix."""
        return " ".join(self.args)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence naming the closest choice, with a leading space; empty if none is close."""
    close = get_close_matches(word.lower(), list(choices), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def choose(kind: str, name: str, choices: Collection[str]) -> str:
    """Return `name` if it is one of `choices`; otherwise raise an error that lists them."""
    if name not in choices:
        raise InputError(
            f"Unknown {kind} {name!r}.{suggest(str(name), choices)} Choose from: {', '.join(choices)}."
        )
    return name


def note(message: str) -> None:
    """Tell the user how a doubtful input was taken."""
    print(f"note: {message}", file=sys.stderr, flush=True)


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)
