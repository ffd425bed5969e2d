"""The policy losses, as pure functions. Each takes rows [n, A] and gives the loss of each row [n].

q is always a constant. A = q − Σ π q over the legal actions, and is 0 at the others.

A rule that asks whether A is positive must not ask a noisy q. It would weigh an action's lucky returns more
or less than its unlucky ones, and so seek or avoid variance. Such a rule asks `steady`, if it is given: an
estimate of q that does not share its noise.
"""

from functools import cached_property

import torch
from torch import Tensor

from agents.neural.nn.links import log_softmax, softmax


def advantage(policy: Tensor, q: Tensor, legal: Tensor) -> Tensor:
    q = q.detach().masked_fill(~legal, 0)
    return (q - (policy * q).sum(-1, keepdim=True)) * legal


def _is_better(policy: Tensor, q: Tensor, steady: Tensor | None, legal: Tensor) -> Tensor:
    return advantage(policy.detach(), q if steady is None else steady, legal) > 0


def qpg(logits: Tensor, q: Tensor, legal: Tensor) -> Tensor:
    """Q-based policy gradient (Srinivasan et al. 2018): −Σ π A, with A detached."""
    policy = softmax(logits, legal)
    return -(policy * advantage(policy.detach(), q, legal)).sum(-1)


def rpg(logits: Tensor, q: Tensor, legal: Tensor, *, steady: Tensor | None = None) -> Tensor:
    """Regret policy gradient (Srinivasan et al. 2018): Σ max(A, 0), through the π in A's baseline."""
    policy = softmax(logits, legal)
    return (advantage(policy, q, legal) * _is_better(policy, q, steady, legal)).sum(-1)


def rmpg(logits: Tensor, q: Tensor, legal: Tensor, *, steady: Tensor | None = None) -> Tensor:
    """Regret matching policy gradient (Srinivasan et al. 2018): −Σ π max(A, 0), with A detached."""
    policy = softmax(logits, legal)
    return -(policy * advantage(policy.detach(), q, legal) * _is_better(policy, q, steady, legal)).sum(-1)


def a2c(logits: Tensor, credit: Tensor, legal: Tensor) -> Tensor:
    """Advantage actor-critic (Mnih et al. 2016): −log π(a) (G − v) at the action taken.

    `credit` holds G − v at that action and 0 at the others; for a row of many steps, its mean over them.
    """
    return -(log_softmax(logits, legal) * credit.detach().masked_fill(~legal, 0)).sum(-1)


def neurd(
    logits: Tensor, q: Tensor, legal: Tensor, *, threshold: float, steady: Tensor | None = None
) -> Tensor:
    """Neural replicator dynamics (Hennes et al. 2020): −Σ y A, y the logits centred over legal actions.

    Past ±threshold, a push outward is dropped and a push back is kept.
    """
    policy = softmax(logits.detach(), legal)
    y = (logits - (logits * legal).sum(-1, keepdim=True) / legal.sum(-1, keepdim=True)) * legal
    outward = torch.where(_is_better(policy, q, steady, legal), y > threshold, y < -threshold)
    return -(y * advantage(policy, q, legal).masked_fill(outward, 0)).sum(-1)


def ppo(
    logits: Tensor, gains: Tensor, costs: Tensor, legal: Tensor, old_logits: Tensor, *, clip: float
) -> Tensor:
    """Proximal policy optimization (Schulman et al. 2017): −min(r Â, clip(r) Â), with r = π / π_old.

    `gains` holds max(Â, 0) / μ at the action taken, and `costs` min(Â, 0) / μ. For a row of many steps they
    are the means over them, so that each step is clipped by its own sign.
    """
    policy, old = softmax(logits, legal), softmax(old_logits.detach(), legal)
    gains, costs = (x.detach().masked_fill(~legal, 0) for x in (gains, costs))
    return -(policy.minimum(old * (1 + clip)) * gains + policy.maximum(old * (1 - clip)) * costs).sum(-1)


def mmd(
    logits: Tensor,
    q: Tensor,
    legal: Tensor,
    old_logits: Tensor,
    *,
    step_size: float,
    clip: float,
    steady: Tensor | None = None,
) -> Tensor:
    """Magnetic mirror descent (Sokota et al. 2023): PPO's loss + KL(π ‖ π_old) / η.

    With α KL(π ‖ ρ) added and no clipping, its minimum is π ∝ (π_old ρ^(ηα) e^(ηq))^(1 / (1 + ηα)).
    """
    policy, old = softmax(logits, legal), softmax(old_logits.detach(), legal)
    rises = _is_better(old, q, steady, legal)
    clipped = torch.where(rises, policy.minimum(old * (1 + clip)), policy.maximum(old * (1 - clip)))
    surrogate = (clipped * advantage(old, q, legal)).sum(-1)
    return Spread(logits, legal, old_logits).divergence / step_size - surrogate


def steepness(loss: Tensor, logits: Tensor, q: Tensor, legal: Tensor) -> Tensor:
    """How many times steeper than QPG's a loss is in each row's logits, and at least 1.

    RPG's is the number of better actions. A bonus that is not scaled alike fades where actions are many.
    """
    (slope,) = torch.autograd.grad(loss.sum(), logits, retain_graph=True, materialize_grads=True)
    policy = softmax(logits.detach(), legal)
    plain = policy * advantage(policy, q, legal)
    ratio: Tensor = slope.norm(dim=-1) / (plain.norm(dim=-1) + 1e-12)
    return ratio.clamp(min=torch.ones_like(ratio), max=legal.sum(-1))


class Spread:
    """How a policy is spread. The bonuses that a rule adds to its loss share one softmax."""

    def __init__(self, logits: Tensor, legal: Tensor, magnet_logits: Tensor | None = None) -> None:
        self._legal, self._policy, self._log = legal, softmax(logits, legal), log_softmax(logits, legal)
        self._magnet_logits = magnet_logits

    @cached_property
    def divergence(self) -> Tensor:
        """KL(π ‖ ρ) from the magnet. Without one, ρ is uniform."""
        logits = torch.zeros_like(self._log) if self._magnet_logits is None else self._magnet_logits.detach()
        return (self._policy * (self._log - log_softmax(logits, self._legal))).sum(-1)

    @cached_property
    def entropy(self) -> Tensor:
        """−Σ π log π. It is a bonus, so it is subtracted from a loss."""
        return -(self._policy * self._log).sum(-1)

    @property
    def log_barrier(self) -> Tensor:
        """−mean log π. Its gradient, π − uniform, does not vanish at an action whose probability has."""
        legal = self._legal.to(self._log.dtype)
        return -(self._log * legal).sum(-1) / legal.sum(-1)


def cross_entropy(logits: Tensor, target: Tensor, legal: Tensor) -> Tensor:
    """−Σ target log π: fits a network to a strategy."""
    return -(target * log_softmax(logits, legal)).sum(-1)


def regression(outputs: Tensor, target: Tensor, legal: Tensor, *, floor: float = -torch.inf) -> Tensor:
    """Σ (output − target)². Where a target lies at the floor, any lower output is as good."""
    miss = (outputs - target) * legal
    return torch.where(target <= floor, miss.relu(), miss).square().sum(-1)


def excess(logits: Tensor, most: Tensor, legal: Tensor) -> Tensor:
    """Σ max(log π − log most, 0), through each action's own logit alone, so that it favours no other."""
    log_policy = log_softmax(logits.detach(), legal) + (logits - logits.detach())
    return ((log_policy - most.log()).relu() * (legal & (most < 1))).sum(-1)
