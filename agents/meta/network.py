"""NOA and NPRM: a two-layer LSTM that outputs the strategy, or a prediction of the next regret."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from agents.meta.online import Player, Seen, Variant

_TINY = 1e-12


@dataclass(frozen=True)
class Design:
    """What a network is built from. Checkpoints store it."""

    learner: str
    actions: int
    features: int
    payoff_range: float  # of the distribution that it was trained on
    hidden: int
    plus: bool = False
    hedge: bool = False
    prediction_bound: float = 2.0  # NPRM's, in ranges of the payoffs


class RegretNetwork(nn.Module):
    def __init__(self, design: Design) -> None:
        super().__init__()
        self.design, self.variant = design, Variant(design.plus, design.hedge)
        self.lstm = nn.LSTM(3 * design.actions + design.features, design.hidden, num_layers=2)
        self.head = nn.Linear(design.hidden, design.actions)
        nn.init.constant_(self.head.bias, 0.5)  # begin near the uniform strategy

    def forward(
        self, seen: Seen, context: Tensor, payoff_range: float, memory: Any = None
    ) -> tuple[Tensor, Any]:
        """Strategies from `seen`, both [steps, decisions, actions]. `context` is [decisions, features]."""
        seen = Seen._make(tensor.detach() for tensor in seen)
        # asinh keeps small regrets apart and large ones in range, also long after the training horizon.
        observed = torch.cat([seen.reward, seen.last_regret, seen.regret], dim=-1).float().asinh()
        inputs = torch.cat([observed, context.float().expand(len(observed), -1, -1)], dim=-1)
        hidden, memory = self.lstm(inputs, memory)
        # Squares, because an action dropped early must be able to return: a softmax saturates, and matching
        # passes no gradient to a negative score.
        output = self.head(hidden).double().square() + _TINY
        if self.design.learner == "noa":
            return output / output.sum(dim=-1, keepdim=True), memory
        prediction = self.predict(output, seen, self.design.prediction_bound * payoff_range)
        return self.variant.strategy(seen, prediction), memory

    def predict(self, output: Tensor, seen: Seen, bound: float) -> Tensor:
        """NPRM's p, within ±bound whatever the weights, which is all that its guarantee needs.

        R skips the LSTM and is subtracted inside the tanh. A good p must cancel the swings of R, and an LSTM
        takes many times the updates to learn that by itself.
        """
        return bound * torch.tanh(output - seen.regret / bound)

    def player(self, context: Tensor, payoff_range: float) -> Player:
        """The network, one step at a time."""

        def play(seen: Seen, memory: Any) -> tuple[Tensor, Any]:
            strategies, memory = self(
                Seen._make(tensor[None] for tensor in seen), context, payoff_range, memory
            )
            return strategies[0], memory

        return play
