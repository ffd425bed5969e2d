"""An approximate best response: a network that learns from play against a frozen policy."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch

from agents.neural.agent import Agent
from agents.neural.building import build_agent, follow_changes
from agents.neural.nn.layers import has_stock_link
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.nn.state import Stateful
from agents.neural.rules.qpg import QPG
from agents.neural.settings import Settings
from agents.torch_state import seeded
from envs.encoding import Encoding
from envs.forms.strategies import Report
from envs.sampling.batch import Batch
from envs.sampling.draws import derive_seed
from envs.sampling.facts import survey
from envs.sampling.scales import new_encoding
from rpg.evaluation.frozen import sampler_against
from rpg.players.network import NetworkPolicy, network_spec
from rpg.players.policy import Policy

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
_GREEDY = 1e-6  # a softmax this cold is an argmax that shares ties


class _Plan(NamedTuple):
    episodes: int
    batch: int
    seed: int


class _Learner(QPG):
    def add_to_average(self, batch: Batch) -> None:
        """Only the last policy is wanted."""


class Responder(Stateful):
    """One network that learns `seats` from `episodes` in all. torch's random numbers stay as they were."""

    unsaved = ("_plan", "_game", "_encoding", "_sampler")

    def __init__(self, policy: Policy, seats: Iterable[int], episodes: int, seed: int) -> None:
        game, usual = policy.game, survey(policy.game)
        encoding = policy.encoding if isinstance(policy, NetworkPolicy) else new_encoding(game)
        settings = replace(_SETTINGS, payoff_scale=usual.payoff_scale, seat_scales=usual.seat_scales)
        with seeded(seed):
            self.learner = _learner(policy, encoding, settings)
        least, most = (steps / usual.steps_per_episode for steps in _STEPS_PER_BATCH)
        self._plan = _Plan(episodes, int(max(np.clip(episodes / _UPDATES, least, most), 1)), seed)
        self._game, self._encoding = game, encoding
        self._sampler = sampler_against(policy, game, encoding, seats)
        self.episodes = self.steps = 0

    @property
    def progress(self) -> float:
        return self.episodes / self._plan.episodes if self._plan.episodes else 1.0

    def update(self) -> None:
        learner, plan = self.learner, self._plan
        count, seed = min(plan.batch, plan.episodes - self.episodes), derive_seed(plan.seed, self.episodes)
        learner.progress = self.progress
        with seeded(seed):
            batch = self._sampler.sample(learner.act, count, seed, explore=False)
            if batch.steps:
                learner.update(batch)
        self.episodes, self.steps = self.episodes + count, self.steps + batch.steps

    def policy(self) -> Policy:
        """It takes the learner's likeliest action."""
        network = self.learner.network
        greedy = PolicyNetwork(replace(network.spec, temperature=_GREEDY), network.body)
        return NetworkPolicy(self._game, greedy, self._encoding)


def train_responder(policy: Policy, seat: int, episodes: int, seed: int, report: Report) -> Policy:
    responder = Responder(policy, [seat], episodes, seed)
    while responder.progress < 1:
        responder.update()
        report(responder.progress)
    return responder.policy()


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
