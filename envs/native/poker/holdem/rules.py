"""The rules of one limit hold'em game, read from the parameters of `universal_poker`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from math import prod
from typing import Any

import numpy as np

from envs.arrays import Integers
from envs.native.poker.cards import RANKS, SUITS

_MOST_CARDS = 7  # in one player's showdown: OpenSpiel ranks more than these in its own way
_MOST_RAISES = 60  # in a round: beyond these OpenSpiel ends the raising, whatever the cap
_MOST_LINES = 100_000  # ways to reach a showdown: the betting tree is listed
_MOST_CHIPS = 2**31 - 1  # OpenSpiel's stack in a limit game


@dataclass(frozen=True)
class Rules:
    """The deck holds the lowest ranks, so a short one has no ace."""

    suits: int
    ranks: int
    hole_cards: int
    blinds: tuple[int, ...]  # for each player
    board_cards: tuple[int, ...]  # dealt before each round, like the next three
    raise_sizes: tuple[int, ...]
    raise_caps: tuple[int, ...]
    first_players: tuple[int, ...]
    fixed_board: int = field(default=0, repr=False)  # the set of cards that lie there before any are dealt

    @property
    def rounds(self) -> int:
        return len(self.board_cards)

    @property
    def deck(self) -> Integers:
        """Each card as a set, in the order of OpenSpiel's chance outcomes."""
        rank, suit = np.divmod(np.arange(self.suits * self.ranks), self.suits)
        return 1 << (16 * suit + rank)

    @property
    def stock(self) -> Integers:
        """The cards that may be dealt."""
        return self.deck[self.deck & self.fixed_board == 0]


def read_rules(parameters: Mapping[str, Any]) -> Rules | None:
    """None for a game that we could not reproduce exactly. A limit game ignores `stack`."""
    abstraction, rounds = parameters["bettingAbstraction"], parameters["numRounds"]
    heads_up_limit = parameters["betting"] == "limit" and parameters["numPlayers"] == 2
    if not heads_up_limit or parameters["handReaches"] or abstraction not in ("fcpa", "fc"):
        return None
    caps = (0,) * rounds if abstraction == "fc" else _numbers(parameters["maxRaises"], rounds)
    board, sizes, first = (
        _numbers(parameters[name], rounds) for name in ("numBoardCards", "raiseSize", "firstPlayer")
    )
    blinds = _numbers(parameters["blind"], 2)
    if not (caps and board and sizes and first and blinds):
        return None
    suits, ranks, hole = parameters["numSuits"], parameters["numRanks"], parameters["numHoleCards"]
    pot, fixed = parameters["potSize"], set(re.findall("..", parameters["boardCards"]))
    reproduced = (
        pot in (0, 2 * max(blinds))  # with any other, OpenSpiel lets a call take chips out of the pot
        and len(fixed) <= sum(board)
        and all(rank in RANKS[:ranks] and suit in SUITS[:suits] for rank, suit in fixed)
        and hole + sum(board) <= _MOST_CARDS
        and 2 * hole + sum(board) <= suits * ranks
        and max(caps) <= _MOST_RAISES
        and prod(2 * cap + 1 for cap in caps) <= _MOST_LINES
        and max(blinds) + sum(cap * size for cap, size in zip(caps, sizes, strict=True)) < _MOST_CHIPS
    )
    if not reproduced:
        return None
    # Play starts in the round that shows the last fixed card. The blinds are posted there.
    start, shown = next((now, shown) for now, shown in enumerate(accumulate(board)) if shown >= len(fixed))
    return Rules(
        suits,
        ranks,
        hole,
        blinds=(pot // 2,) * 2 if pot else blinds,
        board_cards=(shown - len(fixed), *board[start + 1 :]),
        raise_sizes=sizes[start:],
        raise_caps=caps[start:],
        first_players=tuple(seat - 1 for seat in first[start:]),
        fixed_board=sum(1 << (16 * SUITS.index(suit) + RANKS.index(rank)) for rank, suit in fixed),
    )


def _numbers(text: str, count: int) -> tuple[int, ...]:
    """The first `count` of a list; none unless they are plain decimals. OpenSpiel reads 010 as eight."""
    words = text.split()[:count]
    plain = len(words) == count and all(re.fullmatch("0|[1-9][0-9]*", word) for word in words)
    return tuple(map(int, words)) if plain else ()
