import numpy as np
import pytest

import rpg

BOARD = "Ks Th 7d 4c 2s"


def test_nuts_or_air_against_a_bluff_catcher_has_the_textbook_solution():
    """With a pot-sized bet, a third of the bets are bluffs and half of them are called."""
    solution = rpg.river.solve(BOARD, ("KhKd, 6h5h", "QcQd"), bets=(), pot=10, stack=15, iterations=600)
    assert solution.strategy("KdKh")["all-in"] == pytest.approx(1, abs=0.01)
    assert solution.strategy("6h5h")["all-in"] == pytest.approx(0.5, abs=0.01)
    assert solution.strategy("QcQd", "all-in") == pytest.approx({"fold": 0.5, "call": 0.5}, abs=0.01)
    assert solution.values == pytest.approx((2.5, -2.5), abs=0.01)
    assert 0 < solution.exploitability == solution.nash_conv / 2 < 0.02


def weights(given):
    solution = rpg.river.solve(BOARD, (given, None), bets=(), iterations=1)
    return {hand: weight for hand, weight in zip(solution.hands, solution.ranges[0], strict=True) if weight}


@pytest.mark.parametrize(
    ("text", "count"),
    [("AA", 6), ("QQ+", 15), ("AQs", 4), ("qao", 12), ("AK", 12), ("AJs+", 11), ("AA AsAh:0", 5)],
)
def test_classes_of_hands_leave_out_what_the_board_blocks(text, count):
    assert len(weights(text)) == count


def test_every_form_of_a_range_means_the_same():
    listed = [{"AsAh": 3, "6h5h": 1}.get(hand, 0) for hand in rpg.river.hands(BOARD)]
    for given in ("AhAs: 3, 5h6h", ["AsAh:3", "6h5h"], {"AsAh": 0.3, "6h5h": 0.1}, listed, np.array(listed)):
        assert weights(given) == pytest.approx({"AsAh": 0.75, "6h5h": 0.25})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"board": "Ks Ks 7d 4c 2s"}, "Ks is repeated"),
        ({"board": "Ks Xh 7d 4c 2s"}, "Unknown card 'Xh'"),
        ({"board": "Ks Th 7d"}, "five cards"),
        ({"board": None}, "five cards"),
        ({"ranges": "AA"}, "pair of ranges"),
        ({"ranges": ("", None)}, "player 0 is empty"),
        ({"ranges": (None, np.zeros(1081))}, "player 1 is empty"),
        ({"ranges": (None, np.ones(1326))}, "1,081"),
        ({"ranges": ("AsAs", None)}, "As is repeated"),
        ({"ranges": ("KsQs", None)}, "repeats a card of the board"),
        ({"ranges": ("AA:-1", None)}, "weight of AA"),
        ({"ranges": ("AsAh", "AsQd")}, "no pair of hands"),
        ({"bets": (0,)}, "positive fractions"),
        ({"bets": 1}, "positive fractions"),
        ({"bets": (0.01, 0.02, 0.5)}, "fewer or larger bets"),
        ({"stack": 1}, "stack above half"),
        ({"iterations": 0}, "1 or more"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(rpg.InputError, match=message):
        rpg.river.solve(**{"board": BOARD} | arguments)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (["KsQs"], "not a hand here"),
        (["AsQs", "bet 9"], "Choose from"),
        (["AsQs", "check", "check"], "is over"),
    ],
)
def test_a_bad_question_to_a_solution_is_refused(asked, message):
    with pytest.raises(rpg.InputError, match=message):
        rpg.river.solve(BOARD, iterations=1).strategy(*asked)
