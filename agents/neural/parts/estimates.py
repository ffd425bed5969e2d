"""From a batch's steps to its rows: sampled action values and reaches, corrected for exploration."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Floats, Indices, Mask, Singles
from envs.kernel_cache.jit import njit
from envs.sampling.batch import NOBODY, Batch

Unsigned = NDArray[np.uint32]  # numba checks every signed index for being negative

# Dividing by a smaller reach would let one long episode outweigh a whole batch.
REACH_FLOOR = 1e-4


class Steps(NamedTuple):
    """The K steps that can be learned from: the explorer's, or everybody's if nobody explored.

    They come in trajectories. Each holds one player's steps in one episode, from the last to the first.
    """

    row: Unsigned  # [K]
    action: Unsigned  # [K]
    behaviour: Singles  # [K] μ, the probability with which the action was drawn
    reward: Floats  # [K]
    is_last: Mask  # [K] whether the player makes no later step, so that a trajectory begins here


class Estimates(NamedTuple):
    """Sums over the steps that can be learned from."""

    steps: Steps
    surprise: Floats  # [K] G − q
    visits: Floats  # [U]
    taken: Floats  # [U, A] how often
    error: Floats  # [U, A] Σ (G − q) over the steps that took the action
    correction: Floats  # [U, A] Σ (G − q) / μ over the same, so q + correction / visits is unbiased
    explained_variance: float  # of G, by q
    advantage_size: float  # the root mean square of G − v, had the actions been drawn from the policy

    @property
    def metrics(self) -> dict[str, float]:
        return {"explained_variance": self.explained_variance, "advantage_size": self.advantage_size}

    @property
    def mean_error(self) -> Floats:
        return self.error / np.maximum(self.taken, 1)

    @property
    def mean_correction(self) -> Floats:
        return self.correction / np.maximum(self.visits, 1)[:, None]

    @property
    def mean_gain(self) -> Floats:
        """The part of `mean_correction` that comes from the returns above q."""
        gains = _by_cell(self.steps, np.maximum(self.surprise, 0) / self.steps.behaviour, self.taken.shape)
        return gains / np.maximum(self.visits, 1)[:, None]

    def regrouped(self, row: NDArray[np.integer], rows: int, chosen: Any = slice(None)) -> "Estimates":
        """Of the chosen steps alone, each of which now belongs to `row`."""
        steps = Steps._make(x[chosen] for x in self.steps)._replace(row=row.astype(np.uint32))
        surprise, shape = self.surprise[chosen], (rows, self.taken.shape[1])
        each = np.ones(len(row)), surprise, surprise / steps.behaviour
        taken, *sums = (_by_cell(steps, x, shape) for x in each)
        return Estimates._make((steps, surprise, taken.sum(axis=1), taken, *sums, *self[-2:]))


def _by_cell(steps: Steps, each: Floats, shape: tuple[int, ...]) -> Floats:
    sums = np.bincount(steps.row.astype(np.int64) * shape[1] + steps.action, each, shape[0] * shape[1])
    return np.asarray(sums, np.float64).reshape(shape)


def estimate(
    steps: Steps,
    policy: Singles,
    q: Singles,
    *,
    bonus: Singles | None = None,
    discount: float = 1.0,
    gae_lambda: float = 1.0,
    is_plain: bool = False,
) -> Estimates:
    """How the returns of `policy` [U, A] differ from q [U, A]. `bonus` [U] is paid on arriving at a row.

    If it `is_plain`, a return makes no use of the later actions' q. On policy, that is the λ-return.
    """
    v = (policy * q).sum(axis=1)
    paid, variates = v if bonus is None else v + bonus, v[:, None].repeat(q.shape[1], 1) if is_plain else q
    returns = traced_returns(steps, variates, paid, gae_lambda * policy.astype(np.float64), discount)
    size = _size(steps, returns, v, policy)
    taken, error, correction, explained = _compare(steps, returns, q)
    return Estimates(steps, returns, taken.sum(axis=1), taken, error, correction, explained, size)


@njit(cache=True, fastmath={"arcp"}, error_model="numpy")
def traced_returns(steps: Steps, q: Singles, v: Singles, c: Floats, gamma: float) -> Floats:
    """[K] returns with q as a control variate at every step (Jiang and Li 2016; Munos et al. 2016):

        G = r + γ (v′ + c′ (G′ − q′) / μ′),

    where ′ marks the player's own next step. The trace c [U, A] picks the estimator: π is unbiased for any
    q, λπ trades that for less variance, and λ min(π, μ) is Retrace.
    """
    returns, later = np.empty(len(steps.row)), 0.0
    for k, (s, a, mu, r) in enumerate(zip(steps.row, steps.action, steps.behaviour, steps.reward)):  # noqa: B905
        returns[k] = r + gamma * (0.0 if steps.is_last[k] else later)
        later = v[s] + c[s, a] * ((returns[k] - q[s, a]) / mu)
    return returns


def learners_steps(batch: Batch) -> Steps:
    row, action = (np.asarray(each, np.int32).view(np.uint32) for each in (batch.row, batch.action))
    played = _Played(row, action, batch.behaviour, batch.reward, batch.starts, batch.explorer, batch.returns)
    return _regroup(played, batch.player)


class _Played(NamedTuple):
    """The fields of a `Batch` that have these names, as a kernel can take them."""

    row: Unsigned
    action: Unsigned
    behaviour: Singles
    reward: Singles
    starts: Indices
    explorer: Indices
    returns: Floats


@njit(cache=True)
def _regroup(played: _Played, player: Indices) -> Steps:
    size, count = len(played.row) + 1, 0
    row, action, is_last = np.empty(size, np.uint32), np.empty(size, np.uint32), np.zeros(size, np.bool_)
    behaviour, reward = np.empty(size, np.float32), np.empty(size)
    for episode, seat in enumerate(played.explorer):
        for learner in range(played.returns.shape[1]) if seat == NOBODY else range(seat, seat + 1):
            last, is_last[count] = count, True
            for step in range(played.starts[episode + 1] - 1, played.starts[episode] - 1, -1):
                row[count], action[count] = played.row[step], played.action[step]
                behaviour[count], reward[count] = played.behaviour[step], played.reward[step]
                count += player[row[count]] == learner  # else it is overwritten: no branch to mispredict
            # Single precision cannot tell 10⁸ + 1 from 10⁸, but the episode's return is in double.
            if np.float32(played.returns[episode, learner]) == reward[last]:
                reward[last] = played.returns[episode, learner]
    return Steps(row[:count], action[:count], behaviour[:count], reward[:count], is_last[:count])


@njit(cache=True, fastmath={"arcp"}, error_model="numpy")
def _compare(steps: Steps, returns: Floats, q: Singles) -> tuple[Floats, Floats, Floats, float]:
    """The fields of `Estimates` from `taken` to `explained_variance`. The returns become the surprises."""
    taken, error, correction = np.zeros(q.shape), np.zeros(q.shape), np.zeros(q.shape)
    total = total_square = error_square = 0.0
    for k, sampled in enumerate(returns):
        s, a = steps.row[k], steps.action[k]
        returns[k] = surprise = sampled - q[s, a]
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


@njit(cache=True, fastmath={"arcp"}, error_model="numpy")
def _size(steps: Steps, returns: Floats, v: Singles, policy: Singles) -> float:
    total = weights = 0.0
    for k, s in enumerate(steps.row):
        weight = policy[s, steps.action[k]] / steps.behaviour[k]
        total, weights = total + weight * (returns[k] - v[s]) ** 2, weights + weight
    return (total / weights) ** 0.5 if weights else 0.0


def shares(counts: Floats, power: float) -> Floats:
    """The weights of a loss, in proportion to counts^power. They are 0 where the count is."""
    weights = np.power(counts, power, out=np.zeros(counts.shape), where=counts > 0)
    return weights / max(weights.sum(), 1)


def counterfactual_reach(batch: Batch, steps: Steps) -> Floats:
    """[U] the other players' and chance's reach, times the share of the episodes in which the player learns.

    A learner arrives at a row in proportion to that and their own reach, which is known and divided out.
    """
    return _counterfactual_reach(steps, len(batch.key)) / batch.episodes


@njit(cache=True, fastmath={"arcp"}, error_model="numpy")
def _counterfactual_reach(steps: Steps, rows: int) -> Floats:
    arrivals, own = np.empty(len(steps.row)), 1.0
    for k in range(len(steps.row) - 1, -1, -1):
        arrivals[k] = 1 / max(own, REACH_FLOOR)
        own = 1.0 if steps.is_last[k] else own * steps.behaviour[k]
    weight = np.zeros(rows)
    for k, row in enumerate(steps.row):
        weight[row] += arrivals[k]
    return weight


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
    explores = batch.explorer.repeat(np.diff(batch.starts)) == batch.player[batch.row]
    arrivals = explores * relative_reach(batch, policy, most=1 / REACH_FLOOR)
    return np.bincount(batch.row, arrivals, len(batch.key)) / batch.episodes


def relative_reach(batch: Batch, policy: Singles, *, most: float = 1e30) -> Floats:
    """[T] how much likelier the deciding player's own earlier moves are under `policy` than they were."""
    ratio = policy[batch.row, batch.action] / batch.behaviour
    return _relative_reach(ratio, batch.starts, batch.player[batch.row], batch.returns.shape[1], most)


@njit(cache=True)
def _relative_reach(ratio: Singles, starts: Indices, player: Indices, players: int, most: float) -> Floats:
    reach, so_far = np.empty(len(ratio)), np.empty(players)
    for episode in range(len(starts) - 1):
        so_far[:] = 1.0
        for step in range(starts[episode], starts[episode + 1]):
            reach[step] = so_far[player[step]]
            so_far[player[step]] = min(reach[step] * ratio[step], most)
    return reach
