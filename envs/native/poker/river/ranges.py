"""Ranges: how likely a player is to hold each hand. Read from poker's notation, or drawn at random."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import combinations, product

import numpy as np
from numpy.typing import ArrayLike

from envs.arrays import Floats
from envs.errors import InputError, require
from envs.native.poker.cards import RANKS, card_names, parse_cards
from envs.native.poker.hands import Hands

Range = str | Mapping[str, float] | Sequence[str] | ArrayLike | None
_HAND_CLASS = re.compile(f"([{RANKS}])([{RANKS}])([SO]?)(\\+?)")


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
        words = re.sub(r"\s*:\s*", ":", given).replace(",", " ").split()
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
            weight = float(given)
        except (TypeError, ValueError):
            weight = math.nan
        require(0 <= weight < math.inf, f"The weight of {name} is {given!r}. Give a number of 0 or more.")
        weights[[position[cards] for cards in _hands_named(str(name), board) if cards in position]] = weight
    return weights


def _hands_named(name: str, board: Sequence[int]) -> list[tuple[int, int]]:
    if not (match := _HAND_CLASS.fullmatch(name.upper())):
        cards = parse_cards(name)
        require(len(cards) == 2, f"{name!r} is not a hand. Write two cards (AsKd) or a class (QQ+, AKs).")
        require(
            not set(cards) & set(board),
            f"The hand {name} repeats a card of the board {card_names(board)}. Leave it out of the range.",
        )
        return [(max(cards), min(cards))]
    low, high = sorted(RANKS.index(rank) for rank in match.group(1, 2))
    suitedness, and_better = match.group(3, 4)
    if low == high:
        require(not suitedness, f"A pair is neither suited nor offsuit. Write {name[:2]} for {name}.")
        ranks = range(low, len(RANKS) if and_better else low + 1)
        return [(4 * rank + b, 4 * rank + a) for rank in ranks for a, b in combinations(range(4), 2)]
    suits = [(a, b) for a, b in product(range(4), repeat=2) if suitedness in ("", "S" if a == b else "O")]
    kickers = range(low, high if and_better else low + 1)
    return [(4 * high + a, 4 * kicker + b) for kicker in kickers for a, b in suits]
