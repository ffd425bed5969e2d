"""The optimizer of every network."""

import math
from collections.abc import Sequence
from typing import Literal

import torch
from torch import Tensor, nn

from agents.neural.nn.state import Stateful
from agents.neural.nn.ties import Ties

_DECAY = 0.99  # of the squared gradients and their covariances
_TREND_RATE = 0.05  # of the moving average of the moves
_AGREEMENT_RATE = 0.04
_STEPS_PER_BASIS = 25
_WIDEST = 256  # a wider side is not rotated: its eigenvectors would cost more than they save


class Optimizer(Stateful):
    """Adam, or SOAP (Vyas et al. 2024), which is Adam in the eigenbasis of each matrix's gradients.

    Infostates share most of their features, so plain Adam moves them together and is slow to tell them
    apart. The rotation undoes that, and a network then learns almost as a table would. A convolution's kernel
    is rotated along each of its axes.

    With `optimism`, the weights are kept that many recent moves ahead of where plain steps would put them.
    That damps the rotation of self-play (Daskalakis et al. 2018).
    """

    unsaved = ("_parameters", "_sizes", "_sides", "ties", "_last_squares")
    _last_squares: Tensor | None = None

    def __init__(
        self,
        network: nn.Module,
        kind: Literal["soap", "adam"],
        *,
        momentum: float = 0.9,
        optimism: float = 0.0,
        weight_decay: float = 0.0,
    ) -> None:
        self._parameters = [parameter for parameter in network.parameters() if parameter.requires_grad]
        self._sizes = [parameter.numel() for parameter in self._parameters]
        self.kind, self.momentum, self.optimism, self.steps = kind, momentum, optimism, 0
        self.weight_decay = weight_decay
        self.ties: Ties | None = None
        self.warm_up = 0  # the steps over which the rate rises from 0
        self.agreement = 0.0  # given a warm-up, the recent cosine of a gradient with the earlier ones
        # One flat vector for all parameters, in the rotated basis: with small networks, calls cost most.
        self.mean = self._parameters[0].new_zeros(sum(self._sizes))
        self.square = torch.zeros_like(self.mean)
        self.trend = torch.zeros_like(self.mean) if optimism else None
        self._sides = []
        for index, parameter in enumerate(self._parameters):
            for axis, size in enumerate(parameter.shape):
                if kind == "soap" and parameter.ndim > 1 and 1 < size <= _WIDEST:
                    self._sides.append(_Side(index, axis, size, parameter.device))
                    setattr(self, f"side_{index}_{axis}", self._sides[-1])

    def descend(self, loss: Tensor, learning_rate: float) -> float:
        """Take one step, and return the loss."""
        if not math.isfinite(value := loss.item()):
            raise FloatingPointError("the loss")
        if self.steps < self.warm_up:
            learning_rate *= (self.steps + 1) / self.warm_up
        gradients = torch.autograd.grad(loss, self._parameters, materialize_grads=True)
        self._step([x.to_dense() if x.is_sparse else x for x in gradients], learning_rate)
        return value

    @property
    def gradient_norm(self) -> float | None:
        """Of the latest step. The rotation keeps it."""
        return None if self._last_squares is None else self._last_squares.sum().sqrt().item()

    def holds(self, network: nn.Module) -> bool:
        """Whether it moves just the weights that the network now has."""
        return list(map(id, self._parameters)) == [id(x) for x in network.parameters() if x.requires_grad]

    def renewed(self, network: nn.Module) -> "Optimizer":
        """One with the same settings, for another network."""
        renewed = Optimizer(
            network,
            self.kind,
            momentum=self.momentum,
            optimism=self.optimism,
            weight_decay=self.weight_decay,
        )
        renewed.ties = self.ties
        return renewed

    @torch.no_grad()
    def _step(self, gradients: Sequence[Tensor], learning_rate: float) -> None:
        gradients = self._tied(gradients)
        for side in self._sides:
            side.observe(gradients[side.index])
        if self._sides and (self.steps % _STEPS_PER_BASIS == 0 or self.steps < 5):
            self._refresh()
        self.steps += 1
        gradient = self._to_basis(gradients)
        if self.warm_up and self.steps > 1:
            scale = self.square.sqrt().add_(1e-9)
            cosine = torch.cosine_similarity(gradient / scale, self.mean / scale, dim=0).item()
            self.agreement += _AGREEMENT_RATE * (cosine - self.agreement)
        self.mean.lerp_(gradient, 1 - self.momentum)
        self._last_squares = gradient.square_()
        self.square.lerp_(self._last_squares, 1 - _DECAY)
        debias = (1 - _DECAY**self.steps) ** 0.5 / (1 - self.momentum**self.steps)
        moves = self.mean / self.square.sqrt().add_(1e-9)
        if self.trend is not None:
            change = (moves - self.trend).mul_(_TREND_RATE)
            self.trend += change
            moves.add_(change, alpha=self.optimism)
        for parameter, move in zip(self._parameters, self._tied(self._from_basis(moves)), strict=True):
            if self.weight_decay and parameter.ndim > 1:
                parameter.mul_(1 - learning_rate * self.weight_decay)
            parameter.sub_(move, alpha=learning_rate * debias)

    def _tied(self, parts: Sequence[Tensor]) -> Sequence[Tensor]:
        return parts if self.ties is None else self.ties.pool(parts)

    def _refresh(self) -> None:
        """Carry the moments into the new bases. A stale square would give some direction a huge step."""
        moments = [self._split(flat) for flat in (self.square, self.mean, self.trend) if flat is not None]
        for side in self._sides:
            change = side.refresh()
            for parts, basis in zip(moments, (change.square(), change, change), strict=False):
                parts[side.index].copy_(side.rotate(parts[side.index], basis))

    def _split(self, flat: Tensor) -> list[Tensor]:
        return [x.view_as(like) for x, like in zip(flat.split(self._sizes), self._parameters, strict=True)]

    def _to_basis(self, parts: Sequence[Tensor]) -> Tensor:
        parts = list(parts)
        for side in self._sides:
            parts[side.index] = side.rotate(parts[side.index], side.basis)
        return torch.cat([part.flatten() for part in parts])

    def _from_basis(self, flat: Tensor) -> list[Tensor]:
        parts = self._split(flat)
        for side in self._sides:
            parts[side.index] = side.rotate(parts[side.index], side.basis.T)
        return parts


class _Side(Stateful):
    """The running covariance of one parameter's gradient along one axis, and its eigenvectors."""

    def __init__(self, index: int, axis: int, size: int, device: torch.device) -> None:
        self.index, self.axis = index, axis
        self.covariance = torch.zeros(size, size, device=device)
        self.basis = torch.eye(size, device=device)

    def observe(self, gradient: Tensor) -> None:
        rows = (gradient.movedim(self.axis, 0) if self.axis else gradient).flatten(1)
        self.covariance.addmm_(rows, rows.T, beta=_DECAY)

    def rotate(self, weights: Tensor, basis: Tensor) -> Tensor:
        if weights.ndim > 2:
            return (weights.movedim(self.axis, -1) @ basis).movedim(-1, self.axis)
        return weights @ basis if self.axis else basis.T @ weights

    def refresh(self) -> Tensor:
        """Returns the new basis in terms of the old."""
        covariance = self.covariance.cpu().double()  # single precision can fail to converge
        if not covariance.isfinite().all():
            raise FloatingPointError("the gradient")
        old = self.basis.clone()
        return old.T @ self.basis.copy_(torch.linalg.eigh(covariance).eigenvectors.float())
