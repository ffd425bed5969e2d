"""The optimizer of every network. torch has no SOAP, and Adam is SOAP without its rotation."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

import torch
from torch import Tensor, nn

from agents.neural.nn.state import Stateful
from agents.neural.nn.ties import Ties

EPSILON = 1e-9
_DECAY = 0.99  # of the squared gradients and their covariances
_TREND_RATE = 0.05  # of the moving average of the moves
_AGREEMENT_RATE = 0.04
_STEPS_PER_BASIS = 25
_WIDEST = 256  # a wider side is not rotated: its eigenvectors would cost more than they save
_WIDEST_INPUTS, _SELDOM = 1024, 4  # unless it is whitened, and then it is looked at this much less often

Used = dict[int, Tensor]  # by parameter, the rows that a lazy step is confined to


class Optimizer(Stateful):
    """Adam, or SOAP (Vyas et al. 2024), which is Adam in the eigenbasis of each matrix's gradients.

    Infostates share most of their features, so plain Adam moves them together and is slow to tell them
    apart. The rotation undoes that, and a network then learns almost as a table would. A convolution's kernel
    is rotated along each of its axes.

    With `optimism`, the weights are kept that many recent moves ahead of where plain steps would put them.
    That damps the rotation of self-play (Daskalakis et al. 2018).

    To `whiten` is also to rotate a first layer's many inputs, and to step as if their mean were 0. Where
    hundreds of flags are on, that finds a rule about pairs of them, as of cards that match, far sooner.

    If it `is_lazy`, a long matrix whose gradient is sparse moves only in the rows that were used.
    """

    unsaved = ("_parameters", "_sides", "_centres", "_whitens", "ties", "is_lazy", "decay", "_last_squares")
    _last_squares: Tensor | None = None

    def __init__(
        self,
        network: nn.Module,
        kind: Literal["soap", "adam"],
        *,
        momentum: float = 0.9,
        optimism: float = 0.0,
        weight_decay: float = 0.0,
        whiten: bool = False,
        decay: float = _DECAY,
    ) -> None:
        self._parameters = [parameter for parameter in network.parameters() if parameter.requires_grad]
        self.kind, self.momentum, self.optimism, self.steps = kind, momentum, optimism, 0
        self.weight_decay, self.decay = weight_decay, decay
        self.ties: Ties | None = None
        self.is_lazy = False
        self.warm_up = 0  # the steps over which the rate rises from 0
        self.agreement = 0.0  # given a warm-up, the recent cosine of a gradient with the earlier ones
        # One flat vector for all parameters, in the rotated basis: with small networks, calls cost most.
        self.mean = self._parameters[0].new_zeros(sum(x.numel() for x in self._parameters))
        self.square = torch.zeros_like(self.mean)
        self.trend = torch.zeros_like(self.mean) if optimism else None
        self._sides, self._centres, self._whitens = [], [], whiten
        firsts = _first_layers(network, self._parameters) if whiten and kind == "soap" else []
        for index in firsts:
            self._centres.append(_Centre(index, self._parameters[index]))
            setattr(self, f"centre_{index}", self._centres[-1])
        for index, parameter in enumerate(self._parameters):
            for axis, size in enumerate(parameter.shape):
                widest = _WIDEST_INPUTS if index in firsts and axis == 1 else _WIDEST
                if kind == "soap" and parameter.ndim > 1 and 1 < size <= widest:
                    self._sides.append(_Side(index, axis, size, parameter.device))
                    setattr(self, f"side_{index}_{axis}", self._sides[-1])

    def descend(self, loss: Tensor, learning_rate: float) -> float:
        """Take one step, and return the loss."""
        if not math.isfinite(value := loss.item()):
            raise FloatingPointError("the loss")
        if self.steps < self.warm_up:
            learning_rate *= (self.steps + 1) / self.warm_up
        gradients = list(torch.autograd.grad(loss, self._parameters, materialize_grads=True))
        used: Used = {}
        for index, gradient in enumerate(gradients):
            if gradient.is_sparse and self.is_lazy and len(gradient) > _WIDEST:
                summed = gradient.coalesce()
                used[index], gradients[index] = summed.indices()[0], summed.values()
            elif gradient.is_sparse:
                gradients[index] = gradient.to_dense()
        self._step(gradients, used, learning_rate)
        return value

    @property
    def gradient_norm(self) -> float | None:
        """Of the latest step. The rotation keeps it."""
        return None if self._last_squares is None else self._last_squares.sum().sqrt().item()

    @property
    def is_plain_adam(self) -> bool:
        return self.kind == "adam" and not (self.optimism or self.weight_decay or self.warm_up or self.ties)

    def next_rate(self, learning_rate: float) -> float:
        """Count a step, and make up for the moments' having begun at 0."""
        self.steps += 1
        return float(learning_rate * (1 - self.decay**self.steps) ** 0.5 / (1 - self.momentum**self.steps))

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
            whiten=self._whitens,
            decay=self.decay,
        )
        renewed.ties, renewed.is_lazy = self.ties, self.is_lazy
        return renewed

    @torch.no_grad()
    def _step(self, gradients: Sequence[Tensor], used: Used, learning_rate: float) -> None:
        gradients = list(self._tied(gradients))
        for centre in self._centres:
            centre.take_off(gradients)
        for side in self._sides:
            if self.steps % side.every == 0:
                side.observe(gradients[side.index])
        self._refresh([side for side in self._sides if side.is_stale(self.steps)])
        rate = self.next_rate(learning_rate)
        with self._moments(used, gradients) as moments:
            moves = _split(self._moves(self._to_basis(gradients), *moments), gradients)
        moves = self._from_basis(moves)
        for centre in self._centres:
            centre.put_back(moves)
        for index, move in enumerate(self._tied(moves)):
            parameter = self._parameters[index]
            weights = parameter[used[index]] if index in used else parameter
            if self.weight_decay and parameter.ndim > 1:
                weights.mul_(1 - learning_rate * self.weight_decay)
            weights.sub_(move, alpha=rate)
            if index in used:
                parameter.index_copy_(0, used[index], weights)

    def _moves(self, gradient: Tensor, square: Tensor, mean: Tensor, trend: Tensor | None = None) -> Tensor:
        if self.warm_up and self.steps > 1:
            scale = square.sqrt().add_(EPSILON)
            cosine = torch.cosine_similarity(gradient / scale, mean / scale, dim=0).item()
            self.agreement += _AGREEMENT_RATE * (cosine - self.agreement)
        mean.lerp_(gradient, 1 - self.momentum)
        self._last_squares = gradient.square_()
        square.lerp_(self._last_squares, 1 - self.decay)
        moves = mean / square.sqrt().add_(EPSILON)
        if trend is not None:
            change = (moves - trend).mul_(_TREND_RATE)
            trend += change
            moves.add_(change, alpha=self.optimism)
        return moves

    @property
    def _flat_moments(self) -> list[Tensor]:
        return [flat for flat in (self.square, self.mean, self.trend) if flat is not None]

    @contextmanager
    def _moments(self, used: Used, gradients: Sequence[Tensor]) -> Iterator[list[Tensor]]:
        """Those of the weights that have a gradient, to be changed in place."""
        if not used:
            yield self._flat_moments
            return
        wholes = [_split(flat, self._parameters) for flat in self._flat_moments]
        some = [_joined([x[used[i]] if i in used else x for i, x in enumerate(parts)]) for parts in wholes]
        yield some
        for parts, flat in zip(wholes, some, strict=True):
            for index, new in enumerate(_split(flat, gradients)):
                parts[index][used.get(index, ...)] = new

    def _tied(self, parts: Sequence[Tensor]) -> Sequence[Tensor]:
        return parts if self.ties is None else self.ties.pool(parts)

    def _refresh(self, sides: Sequence["_Side"]) -> None:
        """Carry the moments into the new bases. A stale square would give some direction a huge step."""
        moments = [_split(flat, self._parameters) for flat in self._flat_moments] if sides else []
        for side in sides:
            change = side.refresh()
            for parts, basis in zip(moments, (change.square(), change, change), strict=False):
                parts[side.index].copy_(side.rotate(parts[side.index], basis))

    def _to_basis(self, parts: Sequence[Tensor]) -> Tensor:
        parts = list(parts)
        for side in self._sides:
            parts[side.index] = side.rotate(parts[side.index], side.basis)
        return _joined(parts)

    def _from_basis(self, parts: list[Tensor]) -> list[Tensor]:
        for side in self._sides:
            parts[side.index] = side.rotate(parts[side.index], side.basis.T)
        return parts


def _joined(parts: Sequence[Tensor]) -> Tensor:
    return torch.cat([part.flatten() for part in parts])


def _split(flat: Tensor, likes: Sequence[Tensor]) -> list[Tensor]:
    return [x.view(like.shape) for x, like in zip(flat.split([x.numel() for x in likes]), likes, strict=True)]


def _first_layers(network: nn.Module, parameters: Sequence[Tensor]) -> list[int]:
    """The places of the weights that read the network's inputs, each of which is followed by its bias."""
    place = {id(parameter): index for index, parameter in enumerate(parameters)}
    layers = [x for x in network.modules() if isinstance(x, nn.Linear)]
    trained = [
        x for x in layers if id(x.weight) in place and place.get(id(x.bias)) == place[id(x.weight)] + 1
    ]
    return [place[id(x.weight)] for x in trained if x.in_features == layers[0].in_features > x.out_features]


class _Centre(Stateful):
    """The mean input of a linear layer. Regressing the weight's gradient on the bias's gives it."""

    def __init__(self, index: int, weight: Tensor) -> None:
        self.index, self.products, self.squares = index, torch.zeros_like(weight[0]), weight.new_zeros(1)

    @property
    def mean(self) -> Tensor:
        return self.products / (self.squares + 1e-30)

    def take_off(self, gradients: list[Tensor]) -> None:
        of_weight, of_bias = gradients[self.index : self.index + 2]
        self.products.mul_(_DECAY).add_(of_bias @ of_weight)
        self.squares.mul_(_DECAY).add_(of_bias @ of_bias)
        gradients[self.index] = torch.addr(of_weight, of_bias, self.mean, alpha=-1)

    def put_back(self, moves: list[Tensor]) -> None:
        moves[self.index + 1] = moves[self.index + 1] - moves[self.index] @ self.mean


class _Side(Stateful):
    """The running covariance of one parameter's gradient along one axis, and its eigenvectors."""

    def __init__(self, index: int, axis: int, size: int, device: torch.device) -> None:
        self.index, self.axis = index, axis
        self.covariance = torch.zeros(size, size, device=device)
        self.basis = torch.eye(size, device=device)

    @property
    def every(self) -> int:
        return _SELDOM if len(self.basis) > _WIDEST else 1

    def is_stale(self, steps: int) -> bool:
        return steps % self.every == 0 and (
            steps // self.every % _STEPS_PER_BASIS == 0 or steps // self.every < 5
        )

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
