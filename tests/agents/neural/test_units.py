"""Learning does not depend on a player's units, an offset, a blunder, or the variance of a return."""

from dataclasses import replace

import numpy as np
import pytest

import rpg
from agents.neural.parts.units import Units
from agents.neural.settings import Settings
from envs.sampling.asking import uniform_actor
from envs.sampling.sampler import Sampler

PAYOFFS = np.array([[2.0, -1.0], [-1.0, 1.0]])  # both players mix 0.4, 0.6


def matrix_game(folder, rows, columns):
    cells = " ".join(f"{float(x)!r} {float(y)!r}" for x, y in zip(rows.T.flat, columns.T.flat, strict=True))
    (folder / "game.nfg").write_text(f'NFG 1 R "" {{ "R" "C" }} {{ {len(rows)} {rows.shape[1]} }}\n{cells}\n')
    return rpg.load_game(folder / "game.nfg")


def trained(game, agent, out, updates, batch=400, **settings):
    settings = {"episodes": updates * batch, "batch_episodes": batch, "against": "none", **settings}
    result = rpg.train(game, agent, out=out, progress=False, **settings)
    return result, rpg.load_policy(out).strategy()[2:]


@pytest.mark.parametrize("agent", ["rpg", "rcfr", "nfsp"])
@pytest.mark.parametrize("sampler", ["tree", "live"])
def test_each_players_units_make_no_difference(agent, sampler, tmp_path):
    found = []
    for number, (row, column) in enumerate([(1, 1), (1000, 1), (1e-6, 1e20)]):
        game = matrix_game(tmp_path, row * PAYOFFS, -column * PAYOFFS)
        found.append(trained(game, agent, tmp_path / str(number), 12, sampler=sampler)[1])
    assert np.abs(found[0] - 0.5).max() > 0.005
    np.testing.assert_allclose(found[1:], [found[0]] * 2, atol=2e-3)


@pytest.mark.parametrize(
    ("agent", "offsets"), [("rpg", (1e8, 1e8)), ("rcfr", (-1e12, 0)), ("nfsp", (0, 1e4))]
)
def test_an_offset_makes_no_difference(agent, offsets, tmp_path):
    game = matrix_game(tmp_path, PAYOFFS + offsets[0], offsets[1] - PAYOFFS)
    updates = 1200 if agent == "nfsp" else 400  # fictitious play circles for longer, with or without one
    np.testing.assert_allclose(trained(game, agent, tmp_path / "run", updates)[1], [0.4, 0.6] * 2, atol=0.04)


@pytest.mark.parametrize(
    ("agent", "cost", "seat"), [("rpg", 1e3, 0), ("neurd", 1e3, 1), ("rcfr", 1e3, 0), ("qpg", 1e5, 1)]
)
def test_an_action_that_nobody_would_take_makes_no_difference(agent, cost, seat, tmp_path):
    rows = np.vstack([PAYOFFS, [-cost, -cost]]) if seat == 0 else np.hstack([PAYOFFS, [[cost], [cost]]])
    result, _ = trained(matrix_game(tmp_path, rows, -rows), agent, tmp_path / "run", 800)
    assert result["nash_conv"] < 0.12  # mixing the good actions evenly has 0.5


@pytest.mark.setting("seat_scales")
def test_the_scales_are_measured_for_each_seat_unless_one_is_given(tmp_path):
    game = matrix_game(tmp_path, 1000 * PAYOFFS, -PAYOFFS)
    settings = trained(game, "qpg", tmp_path / "measured", 1)[0]["settings"]
    scales = settings["payoff_scale"] * np.array(settings["seat_scales"])
    np.testing.assert_allclose(scales, [1000 * PAYOFFS.std(), PAYOFFS.std()], rtol=0.1)
    assert not trained(game, "qpg", tmp_path / "given", 1, payoff_scale=5)[0]["settings"]["seat_scales"]
    with pytest.raises(rpg.InputError, match="seat_scales has 3 numbers"):
        trained(game, "qpg", tmp_path / "wrong", 1, seat_scales=[1, 1, 1])
    assert not (tmp_path / "wrong").exists()


def gamble(folder, mean, cards=500, safe=7):
    """After an irrelevant card, one action pays `mean` ± 1 with even odds, and the others pay 0."""
    lines = ['EFG 2 R "" { "A" "B" }', 'c "" 1 "" { ' + f'"" 1/{cards} ' * cards + "} 0"]
    for card in range(1, cards + 1):
        lines += [f'p "" 1 {card} "{card}" {{ ' + '"" ' * (safe + 1) + "} 0", 'c "" 2 "" { "" 1/2 "" 1/2 } 0']
        lines += [f't "" {i} "" {{ {x} {-x} }}' for i, x in ((1, mean + 1), (2, mean - 1))]
        lines += ['t "" 3 "" { 0 0 }'] * safe
    (folder / "gamble.efg").write_text("\n".join(lines))
    return folder / "gamble.efg"


@pytest.mark.parametrize("agent", ["rpg", "rmpg", "neurd", "mmd", "rcfr"])
def test_a_gamble_that_pays_is_taken_though_its_infostates_are_seldom_met(agent, tmp_path):
    result = rpg.train(
        gamble(tmp_path, 0.3),
        agent,
        episodes=38_400,
        out=tmp_path / "run",
        against="none",
        progress=False,
    )
    assert result["nash_conv"] < 0.07  # never gambling has 0.3


def test_normalized_rewards_have_the_mean_and_spread_of_all_the_returns_so_far():
    units, sampler, seen = Units(Settings(normalize_rewards=True)), Sampler(rpg.load_game("matrix_pd")), []
    for seed, shift in enumerate((0, 40, -7)):
        batch = sampler.sample(uniform_actor, 20 + 30 * seed, seed, explore=False)
        seen.append(returns := batch.returns + shift)
        steps = units.steps_of(replace(batch, reward=batch.reward + shift, returns=returns), batch.policy)
    whole = np.concatenate(seen)
    np.testing.assert_allclose(steps.reward, ((returns - whole.mean(axis=0)) / whole.std(axis=0)).ravel())
