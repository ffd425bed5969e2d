"""Links: from a network's outputs to a distribution over the legal actions."""

from collections.abc import Callable

import torch
from torch import Tensor

ILLEGAL_LOGIT = -1e30  # finite, so that 0 · log 0 is 0 and no gradient is NaN


def log_softmax(logits: Tensor, legal: Tensor) -> Tensor:
    return _normalised(torch.log_softmax, logits, legal)


def softmax(logits: Tensor, legal: Tensor) -> Tensor:
    """Several times quicker than the `exp` of `log_softmax`, which is slow at the illegal actions."""
    return _normalised(torch.softmax, logits, legal)


def _normalised(normalise: Callable[[Tensor, int], Tensor], logits: Tensor, legal: Tensor) -> Tensor:
    if logits.ndim == legal.ndim == 2 and logits.stride(0) == 1 < logits.stride(1):
        # Stored column by column. A row of a few actions would leave most of torch's vector lanes idle.
        kept = legal.T.to(logits.dtype, memory_format=torch.contiguous_format)  # a mask is not vectorised
        return normalise(torch.addcmul((1 - kept) * ILLEGAL_LOGIT, logits.T, kept), 0).T
    return normalise(torch.where(legal, logits, ILLEGAL_LOGIT), -1)


def exponential(outputs: Tensor, legal: Tensor, *, temperature: float = 1.0) -> Tensor:
    """π ∝ exp(x / τ): the softmax of a policy gradient, and Hedge's rule for regrets."""
    return (outputs / temperature).masked_fill(~legal, ILLEGAL_LOGIT).softmax(-1)


def polynomial(outputs: Tensor, legal: Tensor, *, power: float = 2.0) -> Tensor:
    """π ∝ max(x, 0)^(p − 1), and uniform where no x is positive. p = 2 is regret matching."""
    positive = outputs.clamp(min=0) * legal
    largest = positive.amax(-1, keepdim=True)
    # Dividing by the largest first keeps a high power from overflowing.
    weights = torch.where(
        largest > 0, (positive / largest.clamp(min=1e-30)) ** (power - 1), legal.to(outputs)
    )
    return weights / weights.sum(-1, keepdim=True)
