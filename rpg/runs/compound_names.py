"""Policies' names that hold other names: "pool(3*cfr:10, uniform, past)" and "search:100:logs/run".

In Python a pool may also be a list of pairs.
"""

import csv
import io
import math
import os
import re
from functools import partial
from numbers import Real
from typing import Any

from envs.catalog.code import trust
from envs.errors import require

PAST = "past"  # the member that stands for a run's own earlier policies

Members = list[tuple[Any, float]]  # each source with its weight


def members_of(source: object) -> Members | None:
    """None if the source is no pool."""
    if isinstance(source, str) and (inside := re.fullmatch(r"\s*pool\((.*)\)\s*", source, re.DOTALL)):
        if os.path.exists(source):
            return None
        members = [
            _member(cell)
            for cell in next(csv.reader([inside[1].replace("\n", " ")], skipinitialspace=True), [])
        ]
    elif isinstance(source, list | tuple) and source and all(map(_is_pair, source)):
        members = [(each, float(weight)) for each, weight in source]
    else:
        return None
    example = '"pool(3*cfr:10, uniform)"'
    is_whole = members and not any(isinstance(each, str) and not each for each, _ in members)
    require(is_whole, f"A member of the pool is missing. Write it as in {example}.")
    for _, weight in members:
        require(
            0 < weight < math.inf, f"A pool has the weight {weight:g}. Give one above 0, as in {example}."
        )
    return members


def spell_pool(members: Members) -> str | None:
    """None unless the name reads back as just these members, which is what makes vetting them enough."""
    if not all(isinstance(each, str | os.PathLike) for each, _ in members):
        return None
    named = [(os.fspath(each), weight) for each, weight in members]
    cells = (
        x if _member(x) == (x, weight) else f"{repr(weight).removesuffix('.0')}*{x}" for x, weight in named
    )
    csv.writer(text := io.StringIO(), lineterminator="").writerow(cells)
    return name if members_of(name := f"pool({text.getvalue()})") == named else None


def search_in(source: object) -> tuple[str, str] | None:
    """The "search:N:" of a search, and its blueprint's name. None if the source is no search."""
    found = isinstance(source, str) and re.fullmatch(r"(search:[^:]*:?)(.*)", source.strip(), re.DOTALL)
    return (found[1], found[2].strip()) if found and not os.path.exists(found.string) else None


def innermost(source: Any) -> list[Any]:
    """The sources that are neither pools nor searches."""
    inner = [search[1]] if (search := search_in(source)) else [each for each, _ in members_of(source) or ()]
    return [leaf for each in inner for leaf in innermost(each)] if inner else [source]


def is_past(source: object) -> bool:
    return isinstance(source, str) and source == PAST


def vetted(source: Any, key: str, *, is_policy: bool = True) -> Any:
    """What a stored run names, if there is leave for any code in it.

    Under a key that is no policy's, what looks like a search would be loaded as one reference.
    """
    vet = partial(vetted, key=key, is_policy=is_policy)
    if is_policy and (search := search_in(source)):
        blueprint = vet(search[1])
        require(isinstance(blueprint, str), f"The blueprint of {source} cannot be named. Give {key} again.")
        return search[0] + blueprint
    if members := members_of(source):
        members = [(vet(each), weight) for each, weight in members]
        return spell_pool(members) or members
    if isinstance(source, list):
        return [vet(each) for each in source]
    if isinstance(source, dict):
        return {name: vet(each) for name, each in source.items()}
    return trust.vetted(source, key)


def _member(cell: str) -> tuple[str, float]:
    weighted = re.fullmatch(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*\*(.*)", cell.strip())
    return (weighted[2].strip(), float(weighted[1])) if weighted else (cell.strip(), 1.0)


def _is_pair(item: object) -> bool:
    return isinstance(item, list | tuple) and len(item) == 2 and isinstance(item[1], Real)
