"""Ranges: how likely a player is to hold each hand. Read from poker's notation, or drawn at random."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from envs.arrays import Floats
from envs.errors import InputError, require
from envs.native.poker.cards import DECK_SIZE, RANKS, card_names, parse_cards
from envs.native.poker.hands import Hands

Range = str | Mapping[str, float] | Sequence[str] | ArrayLike | None
_CLASS = re.compile(f"(?P<ranks>[{RANKS}][{RANKS}X])(?P<suits>[SO]?)")
_ANY_HAND = ("ANY", "RANDOM", "XX")
_NOTATION = "Write two cards (AsKd), a class (AKs, Ax) or a span (QQ+, 99-66, A5s-A2s, T9s-65s)."


class _Class(NamedTuple):
    high: int
    low: int
    suits: frozenset[tuple[int, int]]  # of the high card and the low

    @property
    def is_pair(self) -> bool:
        return self.high == self.low


def random_range(rng: np.random.Generator, count: int) -> Floats:
    """DeepStack's recursive splitting: the weaker half of the hands gets a uniform share of the mass."""
    sizes, masses = np.array([count]), np.ones(1)
    while len(sizes) < count:
        weaker = sizes // 2
        share = np.where(weaker > 0, rng.random(len(sizes)), 0.0)
        sizes = np.stack([weaker, sizes - weaker], axis=1).ravel()
        masses = np.stack([masses * share, masses * (1 - share)], axis=1).ravel()
        sizes, masses = sizes[sizes > 0], masses[sizes > 0]
    return masses


def read_range(given: Range, board: Sequence[int], hands: Hands, owner: str) -> Floats:
    """Probabilities over `hands` from "QQ+, AKs, 7h6h:0.5", {"AKs": 1}, a weight for each hand, or None."""
    if given is None:
        given = np.ones(len(hands.high))
    if isinstance(given, list | tuple | set) and all(isinstance(entry, str) for entry in given):
        given = ",".join(map(str, given))
    if isinstance(given, str):
        joined = re.sub(r"\s*:\s*", ":", re.sub(r"\s+[-\N{EN DASH}]\s+", "-", given))
        words = re.sub("[,;]", " ", joined).split()
        entries = [word.split(":", 1) if ":" in word else (word, 1.0) for word in words]
        weights = _named_weights(entries, board, hands)
    elif isinstance(given, Mapping):
        weights = _named_weights(list(given.items()), board, hands)
    else:
        weights = _listed_weights(given, len(hands.high), owner)
    require(
        weights.max() > 0,
        f"The range of {owner} is empty on the board {card_names(board)}. Give some hand a positive weight.",
    )
    weights = weights / weights.max()
    return weights / weights.sum()


def _listed_weights(given: object, count: int, owner: str) -> Floats:
    fix = f"The range of {owner} must be text such as 'QQ+, AKs', or {count:,} finite weights of 0 or more."
    try:
        weights = np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(fix) from error
    require(weights.shape == (count,) and np.isfinite(weights).all() and weights.min() >= 0, fix)
    return weights


def _named_weights(entries: Sequence[Sequence], board: Sequence[int], hands: Hands) -> Floats:
    """A later entry overrides an earlier one."""
    position = {cards: h for h, cards in enumerate(zip(hands.high.tolist(), hands.low.tolist(), strict=True))}
    weights = np.zeros(len(position))
    for name, given in entries:
        try:
            weight = float(given[:-1]) / 100 if str(given).endswith("%") else float(given)
        except (TypeError, ValueError):
            weight = math.nan
        require(0 <= weight < math.inf, f"The weight of {name} is {given!r}. Give a number of 0 or more.")
        weights[[position[cards] for cards in _hands_named(str(name), board) if cards in position]] = weight
    return weights


def _hands_named(name: str, board: Sequence[int]) -> list[tuple[int, int]]:
    """As pairs of cards. Only those with the higher card first are hands."""
    text = "".join(name.upper().split()).replace("10", "T").replace("\N{EN DASH}", "-")
    if text in _ANY_HAND:
        return list(product(range(DECK_SIZE), range(DECK_SIZE)))
    if not (_CLASS.fullmatch(text) or "+" in text or "-" in text):
        cards = parse_cards(name)
        require(len(cards) == 2, f"{name!r} is not a hand. {_NOTATION}")
        require(
            not set(cards) & set(board),
            f"The hand {name} repeats a card of the board {card_names(board)}. Leave it out of the range.",
        )
        return [(max(cards), min(cards))]
    first, last = sorted(_ends(text, name), key=lambda end: (end.high, end.low))
    steps = last.low - first.low
    require(
        first.suits == last.suits and last.high - first.high in (0, steps) and first.is_pair == last.is_pair,
        f"The ends of {name} must be suited alike, and share their high card (A5s-A2s) or gap (T9s-65s).",
    )
    ranks = [(min(first.high + step, last.high), first.low + step) for step in range(steps + 1)]
    return [(4 * high + a, 4 * low + b) for high, low in ranks for a, b in first.suits]


def _ends(text: str, name: str) -> tuple[_Class, _Class]:
    """The two ends of a span. +, - and x move the kicker, or both cards of a pair."""
    if (span := text.partition("-"))[2]:
        require("X" not in text, f"{name!r} is not a span. {_NOTATION}")
        return _read_class(span[0], name), _read_class(span[2], name)
    given = _read_class(text[:-1] if text.endswith(("+", "-")) else text, name)
    ace = len(RANKS) - 1
    best = given._replace(high=ace, low=ace) if given.is_pair else given._replace(low=given.high - 1)
    worst = given._replace(high=0 if given.is_pair else given.high, low=0)
    return worst if text.endswith("-") else given, best if text.endswith("+") or "X" in text else given


def _read_class(text: str, name: str) -> _Class:
    """Of AKs, or of AhKh. Ax is read as its worst hand."""
    if not (match := _CLASS.fullmatch(text)):
        require(re.fullmatch(f"([{RANKS}][CDHS]){{2}}", text), f"{name!r} is not a span. {_NOTATION}")
        low, high = sorted(parse_cards(text))
        return _Class(high // 4, low // 4, frozenset([(high % 4, low % 4)]))
    require(match["ranks"] != "2X", f"No kicker is below 2, so {name} has no hands. Leave it out.")
    low, high = sorted(RANKS.index(rank) for rank in match["ranks"].replace("X", "2"))
    wanted = match["suits"]
    require(low < high or not wanted, f"A pair is neither suited nor offsuit. Write {text[:2]} for {text}.")
    suits = ((a, b) for a, b in product(range(4), repeat=2) if wanted in ("", "S" if a == b else "O"))
    return _Class(high, low, frozenset(suits))
