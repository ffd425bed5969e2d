"""Each player's payoffs in units of about one, whatever units the game uses."""

import numpy as np

from agents.neural.nn.state import Stateful
from agents.neural.parts.estimates import Steps, learners_steps
from agents.neural.settings import Settings
from envs.arrays import Floats, Indices, Singles
from envs.sampling.batch import Batch

_BATCHES_PER_LOOK = 8
_FAR = 3.0  # A scale or an origin is left as it is while it is right to within this factor.
_EPISODES_TO_TRUST = 200  # Fewer move a scale less, and none more than a quarter of the way.
_DEVIATION_PER_MEAN_MISS = 1.25  # as in a normal distribution


class Units(Stateful):
    """A player's returns are measured from an origin, and divided by a scale.

    The scale starts as the spread of the returns under random play. If that was mostly the cost of blunders,
    it would hide the choices that are left once the policy avoids them. So when the policy's own returns
    spread far less, the scale and the origin follow them.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.origin, self.scale, self.batches = np.zeros(0), np.zeros(0), 0  # [P] after the first batch

    def steps_of(self, batch: Batch, policy: Singles) -> Steps:
        """The learners' steps, with rewards in these units, which follow the returns of `policy` [U, A]."""
        steps = learners_steps(batch)
        self._observe(batch, steps, policy)
        reward = steps.reward
        if self.origin.any():  # taken off as a potential (Ng et al. 1999), so each return falls by just that
            reward -= self.origin[batch.player][steps.row] * (1 - self.settings.discount * ~steps.is_last)
        reward *= (1 / self.scale)[batch.player].take(steps.row)
        return steps

    @property
    def shrinkage(self) -> float:
        """The least of the scales as a share of what it was at first: 1 in a game without blunders."""
        if self.settings.normalize_rewards or not len(self.scale):
            return 1.0
        return float((self.scale / self._first_scale(len(self.scale))).min())

    def _observe(self, batch: Batch, steps: Steps, policy: Singles) -> None:
        players, is_first = batch.returns.shape[1], not self.batches
        if not len(self.scale):
            self.origin, self.scale = np.zeros(players), self._first_scale(players)
            if self.settings.normalize_rewards:
                self.seen = np.zeros((players, 2))
        self.batches += 1
        is_due = is_first or (self.settings.seat_scales and self.batches % _BATCHES_PER_LOOK == 0)
        if not (is_due or self.settings.normalize_rewards):
            return
        seat, returns, weight = _trajectories(batch, steps, policy)
        for player in np.unique(seat):
            own = seat == player
            if self.settings.normalize_rewards:
                self._standardize(player, returns[own])
            elif not is_first:
                self._follow(player, returns[own], weight[own])
            elif abs(mean := returns[own].mean()) > _FAR * max(self.scale[player], returns[own].std()):
                self.origin[player] = mean

    def _standardize(self, player: int, returns: Floats) -> None:
        """The mean and the variance of all the returns so far, merged as by Chan et al. 1979."""
        count, variance = self.seen[player]
        share, gap = len(returns) / (count + len(returns)), returns.mean() - self.origin[player]
        variance = (1 - share) * (variance + share * gap**2) + share * returns.var()
        self.seen[player] = count + len(returns), variance
        self.origin[player] += share * gap
        self.scale[player] = variance**0.5 or self.scale[player]

    def _first_scale(self, players: int) -> Floats:
        factors = self.settings.seat_scales or (1.0,) * players
        return (self.settings.payoff_scale or 1.0) * np.array(factors)

    def _follow(self, player: int, returns: Floats, weight: Floats) -> None:
        spread, first = _spread(returns, weight), self._first_scale(len(self.scale))[player]
        episodes = 1 / np.square(weight / weight.sum()).sum()  # the effective number
        if spread > 0 and episodes > 4 and (self.scale[player] < first or spread < first / _FAR):
            rate = min(episodes / _EPISODES_TO_TRUST, 0.25)
            self.scale[player] = min(first, self.scale[player] + rate * (spread - self.scale[player]))
            self.origin[player] += rate * (np.average(returns, weights=weight) - self.origin[player])


def _trajectories(batch: Batch, steps: Steps, policy: Singles) -> tuple[Indices, Floats, Floats]:
    """Each one's player, total reward, and how much likelier `policy` is to play it than the sampler was."""
    starts = np.flatnonzero(steps.is_last)
    ratio = policy[steps.row, steps.action] / steps.behaviour.astype(np.float64)
    weight = np.multiply.reduceat(ratio, starts).clip(1e-100, 1e100)
    return batch.player[steps.row[starts]], np.add.reduceat(steps.reward, starts), weight


def _spread(returns: Floats, weight: Floats) -> float:
    """From the mean miss of the median, which a rare blunder barely moves, unlike a variance.

    A policy that always earns the same has no spread, so the near misses of its exploration set a floor.
    """
    order = np.argsort(returns)
    median = returns[order[np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]]
    miss = np.abs(returns - median)
    near = miss[miss > 1e-12 * np.abs(returns).max()]
    typical = _DEVIATION_PER_MEAN_MISS * np.average(miss, weights=weight)
    return float(max(typical, np.quantile(near, 0.05))) if len(near) else 0.0
