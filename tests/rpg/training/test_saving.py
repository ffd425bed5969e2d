"""What is saved plays as what was trained, whatever an agent does to its networks, or the run is refused."""

import copy

import numpy as np
import pytest
import torch
from torch import nn

import rpg
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.rules.qpg import QPG

SHORT = {"episodes": 240, "batch_episodes": 20, "hidden": (8,), "against": "none", "progress": False}
NO_TREE = "connect_four(rows=4,columns=5)"


class Squared(PolicyNetwork):
    def link(self, outputs, legal):
        return super().link(3 * outputs + outputs**2, legal)


class Swish(nn.Module):
    def forward(self, x):
        return x * x.sigmoid()


def tanh(agent):
    for network in agent.policies().values():
        network.body[2] = nn.Tanh()


def new_body(agent):
    spec = agent.network.spec
    agent.network.body = nn.Sequential(
        nn.Linear(spec.inputs, 5), nn.PReLU(), nn.Dropout(0.2), nn.Linear(5, spec.actions)
    )


def watching_hook(agent):
    agent.network.body[0].register_forward_hook(lambda *_: None)


def own_activation(agent):
    agent.network.body[2] = Swish()


def own_link(agent):
    agent.network = Squared(agent.network.spec)


def own_forward(agent):
    """It depends on the agent's state, too."""
    network = agent.network
    network.forward = lambda features, legal: network.link(agent.updates * network.body(features), legal)


def altering_hook(agent):
    agent.network.body.register_forward_hook(lambda _, inputs, outputs: 4 * outputs)


AS_DATA, AS_CODE = [tanh, new_body, watching_hook], [own_activation, own_link, own_forward, altering_hook]


def agent_with(change, *, at_update=0):
    class Changed(QPG):
        def __init__(self, *args):
            super().__init__(*args)
            if not at_update:
                change(self)

        def learn(self, batch):
            if self.updates == at_update:
                change(self)
            return super().learn(batch)

    return Changed


def trained(game, agent, folder, **settings):
    """Some states, and each policy's probabilities there at the end of the run."""
    game, rng, states, played = rpg.load_game(game), np.random.default_rng(0), [], {}
    while len(states) < 30:
        state = game.spiel.new_initial_state()
        while not state.is_terminal():
            states += [] if state.is_chance_node() else [state.clone()]
            state.apply_action(rng.choice(state.legal_actions()))

    def note(record):
        if record.progress == 1:
            played.update({name: policy.probabilities(states) for name, policy in record.policies.items()})

    rpg.train(game, agent, out=folder, hooks=[note], **SHORT | settings)
    return states, played


def assert_plays_as_trained(folder, states, played, **code):
    for which, expected in played.items():
        found = rpg.load_policy(folder, which=which, **code).probabilities(states)
        np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("change", AS_DATA + AS_CODE)
def test_in_a_game_with_a_tree_any_change_opens_without_the_agent(change, tmp_path):
    agent = agent_with(change)
    assert_plays_as_trained(tmp_path, *trained("kuhn_poker", agent, tmp_path))
    assert (rpg.load_policy(tmp_path, which="current").network is not None) == (change in AS_DATA)
    assert rpg.train(agent=agent, resume=tmp_path, episodes=280, progress=False)["episodes"] == 280


@pytest.mark.parametrize("change", AS_DATA)
def test_without_a_tree_torchs_own_layers_open_without_the_agent(change, tmp_path):
    assert_plays_as_trained(tmp_path, *trained(NO_TREE, agent_with(change), tmp_path, episodes=60))


@pytest.mark.parametrize("change", AS_CODE)
def test_without_a_tree_other_code_needs_the_agent_again(change, tmp_path):
    agent = agent_with(change)
    assert_plays_as_trained(tmp_path, *trained(NO_TREE, agent, tmp_path, episodes=60), agent=agent)
    with pytest.raises(rpg.InputError, match="Changed"):
        rpg.load_policy(tmp_path, which="current")


@pytest.mark.parametrize("change", [tanh, altering_hook])
def test_a_change_in_the_middle_of_a_run_is_saved_too(change, tmp_path):
    assert_plays_as_trained(tmp_path, *trained("kuhn_poker", agent_with(change, at_update=5), tmp_path))


def test_a_network_that_is_replaced_during_the_run_is_the_one_saved(tmp_path):
    agents = []

    def replace(agent):
        agents.append(agent)
        agent.network = copy.deepcopy(agent.network)
        agent.optimizer = agent.optimizer.renewed(agent.network)

    trained("kuhn_poker", agent_with(replace, at_update=2), tmp_path)
    saved = rpg.load_policy(tmp_path, which="current").network
    torch.testing.assert_close(saved.state_dict(), agents[0].network.state_dict())


def test_a_new_body_is_trained_and_followed_by_the_ema(tmp_path):
    first = []
    agent = agent_with(lambda agent: (new_body(agent), first.append(agent.network.body[1].weight.item())))
    trained("kuhn_poker", agent, tmp_path, ema_rate=1.0)
    current, ema = (rpg.load_policy(tmp_path, which=which) for which in ("current", "ema"))
    assert current.network.body[1].weight.item() != first[0]
    np.testing.assert_allclose(ema.strategy(), current.strategy(), atol=1e-6)


def noisy(agent):
    agent.network.body[0].register_forward_hook(lambda *args: args[-1] + torch.randn_like(args[-1]))


def mixing_rows(agent):
    agent.network.body[0].register_forward_hook(lambda *args: args[-1] - args[-1].mean(dim=0))


def unsaved_tensor(agent):
    shift = torch.randn(8)
    agent.network.body[0].register_forward_hook(lambda *args: args[-1] + shift)


@pytest.mark.parametrize(
    ("change", "game", "words"),
    [
        (noisy, "kuhn_poker", "each time"),
        (mixing_rows, "kuhn_poker", "other rows"),
        (unsaved_tensor, NO_TREE, "cannot be saved"),
    ],
)
def test_what_cannot_be_saved_is_refused_before_training(change, game, words, tmp_path):
    with pytest.raises(rpg.InputError, match=words):
        trained(game, agent_with(change), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_change_in_the_first_update_is_refused_at_once(tmp_path):
    agents = []
    agent = agent_with(lambda agent: (altering_hook(agent), agents.append(agent)), at_update=1)
    with pytest.raises(rpg.InputError, match="__init__"):
        trained(NO_TREE, agent, tmp_path)
    assert agents[0].updates == 1
