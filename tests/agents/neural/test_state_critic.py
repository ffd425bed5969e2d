"""A critic that sees what is hidden gives the same action values, with less noise."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from support.sampling import fixed_actor, infostates_of, others_reach, strategies

import rpg
from agents.neural.nn import losses
from agents.neural.nn.spec import NetworkSpec
from agents.neural.parts.critic import Critic
from agents.neural.parts.workshop import Workshop
from agents.neural.settings import Settings
from envs.sampling.openspiel import OpenSpielStates, as_states
from envs.sampling.overview import Overview
from envs.sampling.sampler import Sampler
from envs.tree import exact
from rpg.runs.checkpoints.format import load_checkpoint

SETTINGS = Settings(
    hidden=(32,), payoff_scale=1.0, critic_steps=1.0, critic_learning_rate=0.01, critic_visits=256.0
)


def seeing(game):
    return Sampler(game, kind="live", stratified=False, overviews=True)


def critics(game, settings=SETTINGS):
    torch.manual_seed(0)
    spec = NetworkSpec(game.features.size, game.num_actions, overview=Overview(game, game.encoding()).size)
    return [
        Critic(
            Workshop(spec, replace(settings, critic=kind), torch.device("cpu")), per_action=True, steady=True
        )
        for kind in ("infostate", "state")
    ]


def exact_values(game, actor, batch):
    tree, strategy = game.tree, strategies(game, actor)[0]
    q = tree.to_rows(exact.counterfactual_values(tree, strategy)) / others_reach(tree, strategy)[:, None]
    return torch.as_tensor(q[infostates_of(batch, tree)]).float()


def test_the_action_values_are_unbiased_whatever_the_critic_says():
    game = rpg.load_game("kuhn_poker")
    actor, (_, critic) = fixed_actor(game), critics(game)
    with torch.no_grad():
        critic.network[-1].weight.normal_(std=0.2)
    batch = seeing(game).sample(actor, 200_000, 0)
    values, expected = critic.learn(batch), exact_values(game, actor, batch)
    assert (values.predicted - expected).abs().max() > 1
    np.testing.assert_allclose(values.q, expected, atol=0.1)
    reach = others_reach(game.tree, strategies(game, actor)[0])[infostates_of(batch, game.tree)]
    np.testing.assert_allclose(2 * values.counterfactual_reach, reach, rtol=0.05)


def test_its_advantages_have_less_noise_and_its_steady_ones_do_not_depend_on_the_hidden_card():
    game = rpg.load_game("kuhn_poker")
    actor, sampler, (own, state) = fixed_actor(game), seeing(game), critics(game)
    for seed in range(150):
        batch = sampler.sample(actor, 400, seed)
        own.learn(batch), state.learn(batch)
    squares = np.zeros(3)
    for seed in range(40):
        batch = sampler.sample(actor, 400, 1000 + seed)
        rows, expected = (
            (torch.as_tensor(batch.policy), torch.as_tensor(batch.legal)),
            exact_values(game, actor, batch),
        )
        blind, sighted = own.learn(batch), state.learn(batch)
        for k, q in enumerate((blind.q, sighted.q, sighted.steady)):
            squares[k] += float(losses.advantage(rows[0], q - expected, rows[1]).square().mean())
    assert squares[1] < 0.8 * squares[0] and squares[2] < 0.8 * squares[1]


def test_an_overview_holds_each_other_players_features_in_turn():
    game = rpg.load_game("kuhn_poker(players=3)")
    batch = seeing(game).sample(fixed_actor(game), 50, 0)
    seen = np.hstack([batch.features[batch.row], batch.overview]).reshape(batch.steps, 3, -1)
    seats = batch.player[batch.row, None] + np.arange(3)
    np.testing.assert_array_equal(seen[:, :, :3].argmax(axis=2), seats % 3)
    for first in batch.starts[:-1]:  # each player's first decision shows that player's card
        cards = [batch.features[batch.row[first + seat], -14:-10].argmax() for seat in range(3)]
        assert seen[first, :, -14:-10].argmax(axis=1).tolist() == cards and len(set(cards)) == 3


def last_decisions(name, count=200):
    """From random play on OpenSpiel: each episode's last decision, its overview, and what followed."""
    game, rng = rpg.load_game(name), np.random.default_rng(0)
    overview = Overview(game, game.encoding())
    for _ in range(count):
        state = game.spiel.new_initial_state()
        while not state.is_terminal():
            before, state = state, state.child(rng.choice(state.legal_actions()))
        mover = np.array([before.current_player()])
        yield before, overview(OpenSpielStates(game), as_states([before]), mover)[0], state


def test_a_boards_overview_has_both_players_stones():
    for state, overview, _ in last_decisions("phantom_ttt"):
        board, marks = np.array(list(str(state).replace("\n", ""))), "xo"[:: 1 - 2 * state.current_player()]
        np.testing.assert_array_equal(overview[:18], np.hstack([board == mark for mark in marks]))


def test_holdems_overview_says_who_wins_the_showdown():
    showdowns = [each for each in last_decisions("flop_holdem") if each[2].history()[-1] != 0]
    for state, overview, ended in showdowns:
        assert overview[-3] - overview[-1] == np.sign(ended.returns()[state.current_player()])
    assert len(showdowns) > 20


def test_the_dices_overview_depends_on_the_others_roll_alone():
    seen = {}
    for state, overview, _ in last_decisions("liars_dice(numdice=2,dice_sides=5)"):
        other = 1 - state.current_player()
        seen.setdefault(tuple(sorted(state.history()[2 * other :][:2])), set()).add(overview[:10].tobytes())
    assert len(seen) == len(set.union(*seen.values())) == 15


@pytest.mark.setting("critic")
@pytest.mark.parametrize("agent", ["rpg", "a2c", "rcfr"])
def test_only_the_critic_sees_more(agent, tmp_path):
    budget = {"episodes": 20_000, "batch_episodes": 200, "against": "none", "progress": False}
    result = rpg.train("kuhn_poker", agent, critic="state", out=tmp_path, **budget)
    assert result["nash_conv"] < 0.4  # uniform play has 0.92
    state = load_checkpoint(tmp_path).state
    inputs = state["network.body.0.weight"].shape[1]
    assert state["critic.network.0.weight"].shape[1] == 2 * inputs
