"""An approximate best response: a network that learns from play against a frozen policy."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from agents.neural.agent import Agent
from agents.neural.budget import Budget, Counters
from agents.neural.building import build_agent
from agents.neural.fit import fit
from agents.neural.nn.layers import has_stock_link
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.nn.state import Stateful
from agents.neural.rules.qpg import QPG
from agents.neural.settings import Settings
from agents.torch_state import seeded
from envs.forms.strategies import Report
from envs.inputs.encoding import Encoding
from envs.sampling.asking import MANY_ACTIONS
from envs.sampling.batch import Batch
from envs.sampling.player import Player
from envs.sampling.sampler import Sampler
from envs.sampling.scales import new_encoding
from envs.sampling.survey import survey
from rpg.evaluation.matches import affordable_episodes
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
    barrier=0.1,  # without it an action that dies early stays dead, and a tenth of the gain can be missed
    entropy_reward=0.0,
    exploration=0.0,
    gae_lambda=0.7,
    visit_power=1.0,
    store_megabytes=0.01,
)
_STEPS, _STEPS_AGAINST_BOTS = 3_000_000, 100_000  # by all players, in the default training of one seat
_UPDATES = 400
_STEPS_PER_BATCH = (256, 8_192)
_GREEDY = 1e-6  # a softmax this cold is an argmax that shares ties


class _Learner(QPG):
    def add_to_average(self, batch: Batch) -> None:
        """Only the last policy is wanted."""


class Responder(Stateful):
    """One network that learns `seats` from `episodes` in all. torch's random numbers stay as they were."""

    unsaved = ("_budget", "_seed", "_game", "_encoding", "_sampler")

    def __init__(self, opponent: Player, seats: list[int], episodes: int, seed: int) -> None:
        game, usual = opponent.game, survey(opponent.game)
        encoding = opponent.encoding if isinstance(opponent, NetworkPolicy) else new_encoding(game)
        settings = replace(_SETTINGS, payoff_scale=usual.payoff_scale, seat_scales=usual.seat_scales)
        settings = replace(settings, narrow=game.num_actions > MANY_ACTIONS and not game.has_tree)
        with seeded(seed):
            self.learner = _learner(opponent, encoding, settings)
        least, most = (steps / usual.steps_per_episode for steps in _STEPS_PER_BATCH)
        self._budget = Budget(int(max(np.clip(episodes / _UPDATES, least, most), 1)), episodes)
        self._seed, self._game, self._encoding = seed, game, encoding
        self._sampler = Sampler(game, encoding, opponent=opponent, seats=seats, layout=self.learner.layout)
        self.episodes = self.steps = 0

    def train(self) -> Iterator[float]:
        """The share of the episodes that is done, after each update."""
        done = Counters(self.episodes, self.steps)
        with seeded(self._seed):
            for _ in fit(self.learner, self._sampler, self._budget, done, self._seed):
                self.episodes, self.steps = done.episodes, done.steps
                yield done.spent(self._budget)

    def policy(self) -> Policy:
        """It takes the learner's likeliest action."""
        network = self.learner.network
        greedy = PolicyNetwork(replace(network.spec, temperature=_GREEDY), network.body)
        return NetworkPolicy(self._game, greedy, self._encoding)


def default_training(opponent: Player) -> int:
    """The episodes for each seat."""
    return affordable_episodes(opponent.game, _STEPS if isinstance(opponent, Policy) else _STEPS_AGAINST_BOTS)


def train_responder(opponent: Player, seat: int, episodes: int, seed: int, report: Report) -> Policy:
    responder = Responder(opponent, [seat], episodes, seed)
    for share in responder.train() if episodes else ():
        report(share)
    return responder.policy()


def _learner(opponent: Player, encoding: Encoding, settings: Settings) -> Agent:
    """It starts from the opponent's own weights, if it has any, and so has only to find the leaks."""
    cpu = torch.device("cpu")
    if not (isinstance(opponent, NetworkPolicy) and has_stock_link(opponent.network)):
        return build_agent(_Learner, network_spec(opponent.game, encoding), settings, cpu)
    body = copy.deepcopy(opponent.network.body).to(cpu)
    for weight in body.parameters():
        weight.requires_grad_(weight.is_floating_point())

    class Started(_Learner):
        def __init__(self, *args: Any) -> None:
            super().__init__(*args)
            self.network.body = body

    spec = replace(opponent.network.spec, link="exponential", temperature=1.0, role="policy")
    return build_agent(Started, spec, replace(settings, hidden=spec.hidden, layer_norm=spec.layer_norm), cpu)
