from collections import Counter
from itertools import combinations

import numpy as np
import pyspiel
import pytest

from envs.native.poker.cards import as_sets, parse_cards, strengths
from envs.native.poker.river.hands import deal_hands

BOARDS = [
    "As Ks Qs Js 2d",
    "Ah 2h 3h 4c 9d",
    "7c 7d 7h Ks Kd",
    "5c 5d 9h 9s Ad",
    "8c 8d 8h 8s 3d",
    "2d 5d 8d Jd Kd",
    "5c 6d 7h 8s 9d",
    "Ks Th 7d 4c 2s",
]
HOLD_EM = (
    "universal_poker(betting=limit,numPlayers=2,numRounds=2,blind=1 1,raiseSize=1 1,firstPlayer=1 1,"
    "maxRaises=1 1,numSuits=4,numRanks=13,numHoleCards=2,numBoardCards=0 5)"
)


def five_card_score(cards):
    groups = sorted(((count, rank) for rank, count in Counter(c // 4 for c in cards).items()), reverse=True)
    shape, ranks = [count for count, _ in groups], [rank for _, rank in groups]
    ranks = [3, 2, 1, 0, -1] if ranks == [12, 3, 2, 1, 0] else ranks
    straight, flush = len(ranks) == 5 and ranks[0] - ranks[4] == 4, len({c % 4 for c in cards}) == 1
    return straight and flush, shape == [4, 1], shape == [3, 2], flush, straight, shape, ranks


@pytest.mark.parametrize("board", BOARDS)
def test_hands_are_ranked_as_by_the_best_of_all_five_card_subsets(board):
    board = parse_cards(board)
    hands = deal_hands(board)
    pairs = list(zip(hands.high.tolist(), hands.low.tolist(), strict=True))
    scores = [max(map(five_card_score, combinations([*board, *pair], 5))) for pair in pairs]
    assert len(set(pairs)) == 1081 and scores == sorted(scores)
    assert hands.tiers.tolist() == [0, *(h for h in range(1, 1081) if scores[h] != scores[h - 1]), 1081]


def test_showdowns_agree_with_openspiels_poker():
    game, rng, outcomes = pyspiel.load_game(HOLD_EM), np.random.default_rng(0), set()
    for deck in [52, 24] * 500:  # the short deck deals the rare hands often
        cards = rng.choice(deck, 9, replace=False)
        state, dealt = game.new_initial_state(), iter(cards.tolist())
        while not state.is_terminal():
            state.apply_action(next(dealt) if state.is_chance_node() else 1)
        first, second = strengths(as_sets(cards[4:]).sum() | as_sets(cards[:4]).reshape(2, 2).sum(axis=1))
        assert np.sign(first - second) == np.sign(state.returns()[0])
        outcomes.add(np.sign(first - second))
    assert outcomes == {-1, 0, 1}


def test_cards_are_read_as_people_write_them():
    assert (
        parse_cards("AsTd2c") == parse_cards("as, 10D 2c") == parse_cards(["As", "Td", "2c"]) == [51, 33, 0]
    )
