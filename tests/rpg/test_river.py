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


def test_each_hands_value_and_each_actions_frequency_are_the_textbooks():
    solution = rpg.river.solve(BOARD, ("KhKd, 6h5h", "QcQd"), bets=(), pot=10, stack=15, iterations=600)
    values = solution.value("KhKd"), solution.value("6h5h"), solution.value("QcQd", 1)
    assert values == pytest.approx((10, -5, -2.5), abs=0.1)
    assert np.isnan(solution.value("QcJc"))
    assert solution.frequencies() == pytest.approx({"check": 0.25, "all-in": 0.75}, abs=0.01)
    assert solution.frequencies("check", "all-in") == pytest.approx({"fold": 1, "call": 0}, abs=0.02)
    with pytest.raises(rpg.InputError, match="No action 'bet 9' follows"):
        solution.frequencies("bet 9")


def weights(given):
    solution = rpg.river.solve(BOARD, (given, None), bets=(), iterations=1)
    return {hand: weight for hand, weight in zip(solution.hands, solution.ranges[0], strict=True) if weight}


@pytest.mark.parametrize(
    ("text", "count"),
    [("AA", 6), ("QQ+", 15), ("AQs", 4), ("qao", 12), ("AK", 12), ("AJs+", 11), ("AA AsAh:0", 5)],
)
def test_classes_of_hands_leave_out_what_the_board_blocks(text, count):
    assert len(weights(text)) == count


@pytest.mark.parametrize(
    ("span", "listed"),
    [
        ("99-66", "99 88 77 66"),
        ("66 - 99:0.5; AA", "99:0.5 88:0.5 77:0.5 66:50% AA"),
        ("A5s-A2s", "A5s A4s A3s A2s"),
        ("KJo\N{EN DASH}K9o", "KJo K10o K9o"),
        ("AQ-AJ", "AQs AQo AJs AJo"),
        ("J9s-86s", "J9s T8s 97s 86s"),
        ("44-, Q4o-", "44 33 22 Q4o Q3o Q2o"),
        ("5xs", "54s 53s 52s"),
        ("AhJh+, Ad5d-Ad3d", "AhJh AhQh AhKh Ad5d Ad4d Ad3d"),
        ("any", None),
    ],
)
def test_a_span_is_the_hands_that_it_runs_over(span, listed):
    assert weights(span) == pytest.approx(weights(listed))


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
        ({"ranges": ("A5s-A2o", None)}, "suited alike"),
        ({"ranges": ("A5s-K2s", None)}, "share their high card"),
        ({"ranges": ("AA-A2", None)}, "share their high card"),
        ({"ranges": ("99-66-33", None)}, "not a span"),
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
