"""Whether a user's loss can be given rows that have a column for each legal action alone."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import torch

from agents.neural.agent import Agent
from agents.neural.building import build_agent
from agents.neural.nn.spec import NetworkSpec
from agents.neural.settings import Settings
from agents.torch_state import seeded
from envs.sampling.batch import NOBODY, Batch
from envs.sampling.rows import spread

_ROWS = 8


def treats_columns_alike(learner: type[Agent], settings: Settings, actions: int) -> bool:
    """One that takes a column's number for its action learns otherwise when the columns are shuffled."""
    rng, steps = np.random.default_rng(0), np.arange(_ROWS + 1, dtype=np.int32)
    choices = np.array([rng.permutation(actions)[1:] for _ in range(_ROWS)], np.int32)
    legal = rng.random(choices.shape) < 0.8
    policy, action = (legal / legal.sum(axis=1, keepdims=True)).astype(np.float32), legal.argmax(axis=1)
    rows, reward = steps[:-1], rng.normal(size=_ROWS).astype(np.float32)
    narrow = Batch(
        *(np.eye(_ROWS, dtype=np.float32), legal, 0 * rows, rows.astype(np.int64), policy),
        *(rows, action.astype(np.int32), policy[rows, action], reward),
        *(steps, np.full_like(rows, NOBODY), reward[:, None].astype(np.float64)),
        choices=choices,
    )
    mixes = spread(policy, choices, actions)
    wide = replace(narrow, legal=mixes > 0, policy=mixes, action=choices[rows, action], choices=None)
    with suppress(Exception):  # a real fault of the loss shows again in the run
        found, wanted = (_gradient(learner, settings, actions, batch) for batch in (narrow, wide))
        return bool(torch.dist(found, wanted) <= 1e-3 * wanted.norm())
    return False


def _gradient(learner: type[Agent], settings: Settings, actions: int, batch: Batch) -> torch.Tensor:
    plain = {"critic": "infostate", "optimizer": "adam", "network": "mlp", "hidden": (4,), "narrow": False}
    quick = replace(settings, **plain, policy_steps=1, critic_batches=1, seat_scales=())  # type: ignore[arg-type]
    with seeded(0):
        agent = build_agent(learner, NetworkSpec(_ROWS, actions), quick, torch.device("cpu"))
        for weight in (*agent.network.parameters(), *agent.critic.network.parameters()):
            torch.nn.init.normal_(weight)
        agent.learn(batch)
    return agent.optimizer.mean
