"""From a batch's steps to its rows: sampled action values, corrected for exploration."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from envs.arrays import Floats, Indices, Mask, Singles
from envs.sampling.batch import NOBODY, Batch

Unsigned = NDArray[np.uint32]  # numba checks every signed index for being negative


class Steps(NamedTuple):
    """The K steps that can be learned from: the explorer's, or everybody's if nobody explored.

    They come in trajectories. Each holds one player's steps in one episode, from the last to the first.
    """

    row: Unsigned  # [K]
    action: Unsigned  # [K]
    behaviour: Singles  # [K] μ, the probability with which the action was drawn
    reward: Singles  # [K]
    is_last: Mask  # [K] whether the player makes no later step, so that a trajectory begins here


class Estimates(NamedTuple):
    """Sums over the steps that can be learned from."""

    steps: Steps
    visits: Floats  # [U]
    taken: Floats  # [U, A] how often
    error: Floats  # [U, A] Σ (G − q) over the steps that took the action
    correction: Floats  # [U, A] Σ (G − q) / μ over the same, so q + correction / visits is unbiased
    explained_variance: float  # of G, by q

    @property
    def mean_error(self) -> Floats:
        return self.error / np.maximum(self.taken, 1)

    @property
    def mean_correction(self) -> Floats:
        return self.correction / np.maximum(self.visits, 1)[:, None]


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
    """How the returns of `policy` [U, A] differ from q [U, A]. `bonus` [U] is paid on arriving at a row."""
    steps = learners_steps(batch)
    v = (policy * q).sum(axis=1) + (0 if bonus is None else bonus)
    returns = traced_returns(steps, q, v, gae_lambda * policy.astype(np.float64), discount, scale)
    taken, error, correction, explained = _compare(steps, returns, q)
    return Estimates(steps, taken.sum(axis=1), taken, error, correction, explained)


@njit(cache=True, fastmath={"arcp"}, error_model="numpy")
def traced_returns(steps: Steps, q: Singles, v: Singles, c: Floats, gamma: float, scale: float) -> Floats:
    """[K] returns with q as a control variate at every step (Jiang and Li 2016; Munos et al. 2016):

        G = r / scale + γ (v′ + c′ (G′ − q′) / μ′),

    where ′ marks the player's own next step. The trace c [U, A] picks the estimator: π is unbiased for any
    q, λπ trades that for less variance, and λ min(π, μ) is Retrace.
    """
    returns, later = np.empty(len(steps.row)), 0.0
    for k, (s, a, mu, r) in enumerate(zip(steps.row, steps.action, steps.behaviour, steps.reward)):  # noqa: B905
        returns[k] = r / scale + gamma * (0.0 if steps.is_last[k] else later)
        later = v[s] + c[s, a] * ((returns[k] - q[s, a]) / mu)
    return returns


def learners_steps(batch: Batch) -> Steps:
    row, action = (np.asarray(each, np.int32).view(np.uint32) for each in (batch.row, batch.action))
    everyone = Steps(row, action, batch.behaviour, batch.reward, np.zeros(0, dtype=bool))
    return _regroup(everyone, batch.player, batch.starts, batch.explorer, batch.returns.shape[1])


@njit(cache=True)
def _regroup(played: Steps, player: Indices, starts: Indices, explorer: Indices, players: int) -> Steps:
    order, is_last, count = (
        np.empty(len(played.row) + 1, np.uint32),
        np.zeros(len(played.row) + 1, np.bool_),
        0,
    )
    for episode, seat in enumerate(explorer):
        for learner in range(players) if seat == NOBODY else range(seat, seat + 1):
            is_last[count] = True
            for step in range(starts[episode + 1] - 1, starts[episode] - 1, -1):
                order[count] = step  # kept only if it is the learner's: there is no branch to mispredict
                count += player[played.row[step]] == learner
    row, action = np.empty(count, np.uint32), np.empty(count, np.uint32)
    behaviour, reward = np.empty(count, np.float32), np.empty(count, np.float32)
    for k, step in enumerate(order[:count]):
        row[k], action[k] = played.row[step], played.action[step]
        behaviour[k], reward[k] = played.behaviour[step], played.reward[step]
    return Steps(row, action, behaviour, reward, is_last[:count])


@njit(cache=True, fastmath={"arcp"}, error_model="numpy")
def _compare(steps: Steps, returns: Floats, q: Singles) -> tuple[Floats, Floats, Floats, float]:
    """The last four fields of `Estimates`."""
    taken, error, correction = np.zeros(q.shape), np.zeros(q.shape), np.zeros(q.shape)
    total = total_square = error_square = 0.0
    for k, sampled in enumerate(returns):
        s, a = steps.row[k], steps.action[k]
        surprise = sampled - q[s, a]
        taken[s, a] += 1
        error[s, a] += surprise
        correction[s, a] += surprise / steps.behaviour[k]
        total, total_square, error_square = (
            total + sampled,
            total_square + sampled**2,
            error_square + surprise**2,
        )
    n = max(len(returns), 1)
    variance = total_square / n - (total / n) ** 2
    explained = 1 - (error_square / n - (error.sum() / n) ** 2) / variance if variance > 0 else 0.0
    return taken, error, correction, explained


def shares(counts: Floats, power: float) -> Floats:
    """The weights of a loss, in proportion to counts^power. They are 0 where the count is."""
    weights = (counts > 0) * counts**power
    return weights / max(weights.sum(), 1)
