"""From a batch's steps to its rows: sampled action values and reaches, corrected for exploration."""

from typing import NamedTuple

import numpy as np
from numba import njit

from envs.arrays import Floats, Indices, Singles
from envs.sampling.batch import NOBODY, Batch

# Dividing by a smaller reach would let one long episode outweigh a whole batch.
REACH_FLOOR = 1e-4


class Estimates(NamedTuple):
    """Sums over the steps at which the deciding player was the explorer, or nobody was."""

    visits: Floats  # [U]
    counterfactual_reach: Floats  # [U] Σ 1 / own behaviour reach: estimates the others' and chance's reach
    taken: Floats  # [U, A] how often
    error: Floats  # [U, A] Σ (G − q) over the steps that took the action
    correction: Floats  # [U, A] Σ (G − q) / μ over the same, so q + correction / visits is unbiased
    explained_variance: float  # of G, by q


def estimate(
    batch: Batch,
    policy: Singles,
    q: Singles,
    *,
    bonus: Singles | None = None,
    scale: float = 1.0,
    discount: float = 1.0,
    gae_lambda: float = 1.0,
) -> Estimates:
    """The returns of `policy` [U, A], with the critic's q [U, A] as a control variate at every step:

        G = r / scale + γ (bonus′ + v′ + λ π′/μ′ (G′ − q′)),    v = Σ π q,

    where ′ marks the player's own next step (Jiang and Li 2016). With λ = 1 it is unbiased for any q.
    """
    bonus = np.zeros(len(q), np.float32) if bonus is None else bonus
    ahead = (policy * q).sum(axis=1) + bonus
    steps = (batch.row, batch.action, batch.behaviour, batch.reward)
    episodes = (batch.starts, batch.explorer, batch.returns.shape[1])
    return Estimates(
        *_estimate(
            *steps,
            *episodes,
            batch.player,
            policy,
            q,
            ahead,
            scale,
            discount,
            gae_lambda,
        )
    )


@njit(cache=True, fastmath={"arcp"}, error_model="numpy")
def _estimate(
    row: Indices,
    action: Indices,
    behaviour: Singles,
    reward: Singles,
    starts: Indices,
    explorer: Indices,
    players: int,
    player: Indices,
    policy: Singles,
    q: Singles,
    ahead: Singles,
    scale: float,
    discount: float,
    gae_lambda: float,
) -> tuple[Floats, Floats, Floats, Floats, Floats, float]:
    reach_sum, taken = np.zeros(len(q)), np.zeros(q.shape)
    error, correction = np.zeros(q.shape), np.zeros(q.shape)
    own = np.empty(np.diff(starts).max() + 1, np.int32)
    total = total_square = error_square = 0.0
    for episode in range(len(explorer)):
        seat = explorer[episode]
        for learner in range(players) if seat == NOBODY else range(seat, seat + 1):
            count, reach, later = 0, 1.0, 0.0
            for step in range(starts[episode], starts[episode + 1]):  # without a branch to mispredict
                own[count] = step
                count += player[row[step]] == learner
            for k in range(count):
                reach_sum[row[own[k]]] += 1 / max(reach, REACH_FLOOR)
                reach *= behaviour[own[k]]
            for k in range(count - 1, -1, -1):
                step = own[k]
                i, a = row[step], action[step]
                target = reward[step] / scale + discount * later
                surprise = target - q[i, a]
                weighted = surprise / behaviour[step]
                taken[i, a] += 1
                error[i, a] += surprise
                correction[i, a] += weighted
                later = ahead[i] + gae_lambda * policy[i, a] * weighted
                total, total_square = total + target, total_square + target**2
                error_square += surprise**2
    n = max(taken.sum(), 1.0)
    variance = total_square / n - (total / n) ** 2
    explained = 1 - (error_square / n - (error.sum() / n) ** 2) / variance if variance > 0 else 0.0
    return taken.sum(axis=1), reach_sum / len(explorer), taken, error, correction, explained


def own_reach(batch: Batch) -> Floats:
    """[U] estimates of the deciding player's own reach under the policy, times a constant for each row.

    A player who is not exploring arrives at a row in proportion to their own reach and the others'.
    Dividing the others' out leaves the weight that an average strategy needs.
    """
    episodes = (batch.starts, batch.explorer, batch.returns.shape[1])
    return _own_reach(batch.row, batch.behaviour, *episodes, batch.player)


@njit(cache=True, error_model="numpy")
def _own_reach(
    row: Indices, behaviour: Singles, starts: Indices, explorer: Indices, players: int, player: Indices
) -> Floats:
    weight = np.zeros(len(player))
    for episode in range(len(explorer)):
        for seat in range(players):
            if seat != explorer[episode]:
                others = 1.0
                for step in range(starts[episode], starts[episode + 1]):
                    decides = player[row[step]] == seat
                    weight[row[step]] += decides / max(others, REACH_FLOOR)
                    others *= 1.0 if decides else behaviour[step]
    return weight / len(explorer)


def explorer_reach(batch: Batch, policy: Singles) -> Floats:
    """[U] how often the explorers would have met each row in an episode, had they followed `policy`."""
    ratio = policy[batch.row, batch.action] / batch.behaviour
    return _explorer_reach(batch.row, ratio, batch.starts, batch.explorer, batch.player)


@njit(cache=True)
def _explorer_reach(
    row: Indices, ratio: Singles, starts: Indices, explorer: Indices, player: Indices
) -> Floats:
    weight = np.zeros(len(player))
    for episode in range(len(explorer)):
        followed = 1.0
        for step in range(starts[episode], starts[episode + 1]):
            if player[row[step]] == explorer[episode]:
                weight[row[step]] += followed
                followed = min(followed * ratio[step], 1 / REACH_FLOOR)
    return weight / len(explorer)


def compile_kernels(batch: Batch) -> None:
    """Makes numba compile now, and not on a run's clock."""
    estimate(batch, batch.policy, batch.policy)
    own_reach(batch)
    explorer_reach(batch, batch.policy)
