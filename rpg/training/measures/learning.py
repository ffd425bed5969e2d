"""What people debug with: how the latest update went, and the values that it used."""

import numpy as np

from agents.neural.agent import Agent
from agents.neural.parts.controllers import glance_at
from agents.neural.settings import settings_read
from envs.sampling.batch import Batch
from rpg.training.planning.own_agent import stock_name

_STEPS_LOOKED_AT = 1024


def learning_metrics(agent: Agent, batch: Batch | None) -> dict[str, float]:
    """`batch` is the latest. Nothing here changes the agent."""
    used = {
        "learning_rate": agent.learning_rate,
        "entropy": agent.entropy_weight,
        "magnet": agent.magnet_strength,
        "step_size": agent.step_size,
    }
    read = {*settings_read(stock_name(type(agent))), *agent.settings.steer}
    metrics = {f"charts/{key}": x for key, x in used.items() if key in read}
    if batch is None:
        return metrics
    used["batch_episodes"] = batch.episodes
    metrics |= {f"steering/{key}": used[key] for key in agent.settings.steer}
    metrics["charts/episode_length"] = batch.steps / batch.episodes
    if (norm := getattr(agent.optimizer, "gradient_norm", None)) is not None:
        metrics["losses/gradient_norm"] = norm
    if batch.steps and type(agent).act.__module__.startswith("agents.neural."):  # a user's may keep a state
        steps = np.arange(0, batch.steps, batch.steps // _STEPS_LOOKED_AT + 1)
        metrics["losses/approx_kl"] = glance_at(batch, steps).kl_to(agent.act)
    return metrics
