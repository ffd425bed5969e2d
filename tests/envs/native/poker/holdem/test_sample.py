import numpy as np
import pytest
from support.holdem import holdem, native

from envs.forms.evaluation import measure
from envs.forms.strategies import normalized, uniform


def by_strength(visit):
    """Strong hands raise, and weak ones fold or check."""
    section, weights = visit.section, np.ones(visit.section.num_slots)
    tiers = section.holdings.hands.tiers
    rank = np.repeat(np.linspace(0.1, 0.9, len(tiers) - 1), np.diff(tiers))
    for first, _, count, actions in section.blocks.table.astype(int):
        weights[first : first + count] = 1 - rank
        weights[first + (actions - 1) * count :][:count] = rank
    return normalized(visit, weights**4)


def test_a_sample_of_flops_estimates_nash_conv():
    form = native(holdem(numRanks=8, maxRaises="2 1")).form
    exact = measure(form, [uniform, by_strength])
    for whole, tolerance in [(form, 0.03), (form.unfolded(), 0.08)]:
        sample = whole.sample(40)
        assert (
            sample.num_sections == 1 + 40 < form.num_sections == 1 + 400
            and sample.encodings == whole.encodings
        )
        found = measure(sample, [uniform, by_strength])
        for policy in range(2):
            assert found.nash_conv(policy) == pytest.approx(exact.nash_conv(policy), rel=tolerance)


def test_a_sample_keeps_the_fixed_cards():
    form = native(holdem(numRanks=6, maxRaises="2 1", boardCards="7h")).form
    found, exact = (measure(each, [by_strength]).nash_conv(0) for each in (form.sample(40), form))
    assert form.sample(40).num_sections == 1 + 40 and found == pytest.approx(exact, rel=0.05)


def test_a_game_with_few_boards_needs_no_sample():
    for changes in [{"numRanks": 2}, {"numBoardCards": "0 0"}]:
        form = native(holdem(**changes)).form
        assert form.sample(40) is form
