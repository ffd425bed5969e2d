"""One meta-training update, and all the state that it needs to go on exactly."""

import copy
from typing import Any

import torch
from numpy.typing import NDArray

from agents.meta.network import Design, RegretNetwork
from agents.meta.unrolling import regret_loss
from agents.torch_state import seeded
from envs.arrays import Floats
from envs.distributions.distribution import Games

AVERAGED_UPDATES = 100
MAX_GRADIENT_NORM = 1.0
_ADAM_STATE = ("step", "exp_avg", "exp_avg_sq")


class MetaTrainer:
    """Adam on the final external regret. `averaged`, a moving average of the weights, is the result."""

    def __init__(self, design: Design, seed: int) -> None:
        with seeded(seed):
            self.network = RegretNetwork(design)
        self.averaged = copy.deepcopy(self.network).requires_grad_(False)
        self._optimizer = torch.optim.Adam(self.network.parameters(), betas=(0.9, 0.99), fused=True)
        self.updates = 0

    def update(self, games: Games, horizon: int, learning_rate: float) -> tuple[float, Floats]:
        """Returns the regret and the average strategy that the weights had before the update."""
        loss, average_strategy = regret_loss(self.network, games, horizon)
        self._optimizer.zero_grad()
        loss.backward()
        if not torch.nn.utils.clip_grad_norm_(self.network.parameters(), MAX_GRADIENT_NORM).isfinite():
            raise FloatingPointError("The gradient")
        self._optimizer.param_groups[0]["lr"] = learning_rate
        self._optimizer.step()
        share = max(1 / AVERAGED_UPDATES, 10 / (10 + self.updates))  # forget the first weights quickly
        for average, weight in zip(self.averaged.parameters(), self.network.parameters(), strict=True):
            average.lerp_(weight.detach(), share)
        self.updates += 1
        return loss.item(), average_strategy

    def state(self) -> dict[str, NDArray[Any]]:
        tensors = {f"ema/{name}": weight for name, weight in self.averaged.named_parameters()}
        for name, weight in self.network.named_parameters():
            tensors[f"current/{name}"] = weight
            tensors |= {f"adam/{key}/{name}": value for key, value in self._optimizer.state[weight].items()}
        return {name: tensor.detach().numpy().copy() for name, tensor in tensors.items()}

    def restore(self, state: dict[str, NDArray[Any]], updates: int) -> None:
        load_weights(self.network, state, "current")
        load_weights(self.averaged, state, "ema")
        for name, weight in self.network.named_parameters():
            self._optimizer.state[weight] = {
                key: torch.tensor(state[f"adam/{key}/{name}"]) for key in _ADAM_STATE
            }
        self.updates = updates


def load_weights(network: RegretNetwork, state: dict[str, NDArray[Any]], which: str) -> None:
    network.load_state_dict({name: torch.tensor(state[f"{which}/{name}"]) for name in network.state_dict()})
