"""Links: from a network's outputs to a distribution over the legal actions."""

import torch
from torch import Tensor

ILLEGAL_LOGIT = -1e30  # finite, so that 0 · log 0 is 0 and no gradient is NaN


def log_softmax(logits: Tensor, legal: Tensor) -> Tensor:
    if logits.ndim == legal.ndim == 2 and logits.stride(0) == 1 < logits.stride(1):
        # Stored column by column. A row of a few actions would leave most of torch's vector lanes idle.
        kept = legal.T.to(logits.dtype, memory_format=torch.contiguous_format)  # a mask is not vectorised
        return torch.addcmul((1 - kept) * ILLEGAL_LOGIT, logits.T, kept).log_softmax(0).T
    return logits.masked_fill(~legal, ILLEGAL_LOGIT).log_softmax(-1)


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
