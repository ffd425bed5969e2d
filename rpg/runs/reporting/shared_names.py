"""Names for what people pass on, such as pages, plots and models, which must not show their folders."""

import re
from collections.abc import Container, Iterable
from itertools import count

_ROOT = r"(?:[A-Za-z]:[/\\]|[/\\]|~[^/\\]*[/\\])"
_WHOLE = re.compile(rf"{_ROOT}.*", re.DOTALL)  # a file, a run or a reference, whose folders may hold anything
_INSIDE = re.compile(rf'(?<="){_ROOT}[^"]*|(?<==){_ROOT}.*?(?=,\s*\w+=|\)+(?:,\s*\w+=|$)|$)', re.DOTALL)


def shared_name(name: str) -> str:
    """With each absolute path cut to its last part: also in a game string, or in JSON."""

    def shorten(path: re.Match[str]) -> str:
        return re.split(r"[/\\]", path[0].rstrip("/\\"))[-1]

    return (_WHOLE if _WHOLE.match(name) else _INSIDE).sub(shorten, name)


def distinct_names(names: Iterable[str]) -> dict[str, str]:
    """Name -> its shared name, with a number after those that would otherwise be the same."""
    shown: dict[str, str] = {}
    for name in dict.fromkeys(names):
        shown[name] = numbered(shared_name(name), shown.values())
    return shown


def numbered(name: str, taken: Container[str]) -> str:
    """The name itself if it is free, and else the first of "name (2)", "name (3)" and so on that is."""
    tried = (f"{name} ({number})" if number > 1 else name for number in count(1))
    return next(each for each in tried if each not in taken)
