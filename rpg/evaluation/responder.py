"""An approximate best response: a network that learns one seat from play against a frozen policy."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyspiel
import torch

from agents.neural.agent import Agent
from agents.neural.building import build_agent, follow_changes
from agents.neural.nn.layers import has_stock_link
from agents.neural.policy_gradient.qpg import QPG
from agents.neural.settings import Settings
from envs.arrays import Floats
from envs.encoding import Encoding
from envs.forms.strategies import Report
from envs.native.simulator import States
from envs.sampling.batch import Batch, Sampler
from envs.sampling.draws import derive_seed
from envs.sampling.playouts import survey
from envs.sampling.scales import new_encoding
from envs.sampling.tree_sampler import TreeSampler
from envs.tree.tree import CHANCE, Tree
from rpg.evaluation.deciders import decider, sampler_among
from rpg.policies.network import NetworkPolicy, network_spec
from rpg.policies.policy import Policy

# The opponent stands still, so nothing cycles: momentum helps, and the entropy may vanish.
_SETTINGS = Settings(
    hidden=(128, 128),
    layer_norm=True,
    optimizer="soap",
    learning_rate=3e-3,
    final_learning_rate=5e-4,
    critic_learning_rate=2e-3,
    critic_steps=1.0,
    momentum=0.9,
    entropy=0.1,
    final_entropy=0.02,
    barrier=0.0,
    entropy_reward=0.0,
    exploration=0.0,
    gae_lambda=0.7,
    visit_power=1.0,
    store_megabytes=0.01,
)
_UPDATES = 400
_STEPS_PER_BATCH = (256, 8_192)


class _Learner(QPG):
    def add_to_average(self, batch: Batch) -> None:
        """Only the last policy is wanted."""


class _Greedy(NetworkPolicy):
    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        return _most_likely(super().probabilities(states))

    def on_simulator(self, states: States) -> Floats:
        return _most_likely(super().on_simulator(states))

    strategy = Policy.strategy


def _most_likely(rows: Floats) -> Floats:
    return (np.arange(rows.shape[1]) == rows.argmax(axis=1)[:, None]).astype(np.float64)


def train_responder(policy: Policy, seat: int, episodes: int, seed: int, report: Report) -> Policy:
    """A deterministic policy for `seat`. It leaves torch's random numbers as they were."""
    game, usual = policy.game, survey(policy.game)
    encoding = policy.encoding if isinstance(policy, NetworkPolicy) else new_encoding(game)
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        learner = _learner(policy, encoding, replace(_SETTINGS, payoff_scale=usual.payoff_scale))
    sampler = _sampler(policy, encoding, seat)
    least, most = (steps / usual.steps_per_episode for steps in _STEPS_PER_BATCH)
    size = int(max(np.clip(episodes / _UPDATES, least, most), 1))
    with torch.enable_grad():
        for done in range(0, episodes, size):
            count, learner.progress = min(size, episodes - done), done / episodes
            batch = sampler.sample(learner.act, count, derive_seed(seed, done), explore=False)
            if batch.steps:
                learner.update(batch)
            report((done + count) / episodes)
    return _Greedy(game, learner.network, encoding)


def _learner(policy: Policy, encoding: Encoding, settings: Settings) -> Agent:
    """It starts from the policy's own weights, if it has any, and so has only to find the leaks."""
    game, cpu = policy.game, torch.device("cpu")
    if not (isinstance(policy, NetworkPolicy) and has_stock_link(policy.network)):
        return build_agent(_Learner, network_spec(game, encoding), settings, cpu)
    spec = replace(policy.network.spec, link="exponential", temperature=1.0, role="policy")
    learner = build_agent(
        _Learner, spec, replace(settings, hidden=spec.hidden, layer_norm=spec.layer_norm), cpu
    )
    learner.network.body = copy.deepcopy(policy.network.body).to(cpu)
    for weight in learner.network.parameters():
        weight.requires_grad_(weight.is_floating_point())
    follow_changes(learner)
    return learner


def _sampler(policy: Policy, encoding: Encoding, seat: int) -> Sampler:
    game = policy.game
    if game.has_tree:  # only as a faster simulator
        return TreeSampler(_frozen_tree(game.tree, policy.strategy(), seat), inputs=game.inputs(encoding))
    others = [other for other in range(game.num_players) if other != seat]
    return sampler_among(game, encoding, dict.fromkeys(others, decider(policy)))


def _frozen_tree(tree: Tree, strategy: Floats, seat: int) -> Tree:
    """The nodes, with the other seats' moves made by chance. It serves for sampling alone."""
    decisions = np.flatnonzero(tree.node_infostate >= 0)
    others = decisions[tree.infostate_player[tree.node_infostate[decisions]] != seat]
    counts = tree.node_children[others]
    parent = np.repeat(others, counts)
    nth = np.arange(len(parent)) - np.repeat(np.cumsum(counts) - counts, counts)
    chance, infostate = tree.node_chance.copy(), tree.node_infostate.copy()
    chance[tree.node_first_child[parent] + nth] = strategy[tree.first_sequence[infostate[parent]] + nth]
    infostate[others] = CHANCE
    return replace(tree, node_chance=chance, node_infostate=infostate)
