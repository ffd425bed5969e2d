"""Actions that cost thousands of times what the real choices do.

A softmax never quite drops an action, and every rule's gradient fades with the action's probability. At 1
in 10,000, a blunder can still be most of the NashConv, and its rare returns most of the noise. So once the
players' `Units` have shown that a game has blunders, these bypass the rules and are driven out directly.
"""

import numpy as np
from torch import Tensor

from agents.neural.nn import losses
from envs.arrays import Floats, Mask, Singles

NEGLIGIBLE = 1e-11  # the probability that a blunder is driven down to

_GIVEN_UP = 0.02  # a probability
_BLUNDER, _BAD_ENOUGH = 8.0, 4.0  # units below the policy's value
_PRESSURE = 0.2  # the weight of the loss, of the order of a rule's largest gradients


def find(q: Singles, error: Floats, policy: Singles, legal: Mask) -> Mask:
    """[U, A] given up by the policy, and far worse than it by the returns, q + error.

    One unlucky return is not enough to say so: the critic's q must not think better of the action.
    """
    believed, seen = ((policy * each).sum(axis=1, keepdims=True) - each for each in (q, q + error))
    return legal & (policy < _GIVEN_UP) & (believed >= -1e-6) & (seen > _BLUNDER)


def worth_learning(error: Floats, q: Singles, policy: Singles) -> Floats:
    """The errors [U, A] of q, where a blunder need only be known to be bad.

    Its true value would take all of a network's attention.
    """
    floor = np.minimum((policy * q).sum(axis=1, keepdims=True) - _BAD_ENOUGH - q, 0)
    return np.where(policy < _GIVEN_UP, np.maximum(error, floor), error)


def pressure(logits: Tensor, most: Tensor, legal: Tensor) -> Tensor:
    """[n] a loss that drives each probability down to `most` [n, A], at a rate that does not fade."""
    return _PRESSURE * losses.excess(logits, most.clamp(min=NEGLIGIBLE), legal)
