"""The one training loop: sample a batch, and update the agent."""

import math
from collections.abc import Iterator

from agents.neural.agent import Agent
from agents.neural.budget import Budget, Counters
from agents.torch_state import reseed
from envs.sampling.batch import Batch, Source
from envs.sampling.draws import derive_seed


def fit(
    agent: Agent, source: Source, budget: Budget, done: Counters, seed: int
) -> Iterator[tuple[Batch, dict[str, float]]]:
    """Each update's batch and losses. Call it within `seeded`, and keep `done.seconds` up to date."""
    while (spent := done.spent(budget)) < 1:
        # Every random number derives from the seed and the update's number, so a resumed run repeats them.
        reseed(own_seed := derive_seed(seed, agent.updates))
        episodes = done.next_episodes(budget, *agent.batch_growth)
        batch = source.sample(agent.act, episodes, own_seed, explore=agent.explores)
        agent.progress, agent.budget_spent = done.scheduled(budget), spent
        losses = agent.update(batch)
        done.episodes, done.steps = done.episodes + batch.episodes, done.steps + batch.steps
        for name, value in losses.items():
            if not math.isfinite(value):
                raise FloatingPointError(name)
        yield batch, losses
