"""Weights that are tied together, so that a plain network respects a game's symmetries."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from agents.neural.nn.bodies.perceptron import is_plain_stack
from envs.arrays import Integers
from envs.errors import require


class Ties:
    """Hidden units come in sets of G, one for each symmetry, as in Cohen and Welling (2016).

    A symmetry permutes the inputs, each such set and the outputs. If the weights that it maps to each other
    are equal, a mirrored input gives the mirrored output, and an episode teaches as much as its G images
    would. The result is still an ordinary network, so nothing that loads or measures it needs to know.
    """

    def __init__(self, body: nn.Module, inputs: Integers, actions: Integers) -> None:
        """Makes the body's weights equal in that way. `inputs` [G, F] and `actions` [G, A] are the group."""
        require(is_plain_stack(body), "--symmetric needs the layers of the built-in mlp. Drop --symmetric.")
        self._orbits: list[Tensor] = []  # for each weight, the first of those that it is tied to
        layers, before = list(body.children()), inputs
        product = _product(np.hstack([actions, actions.shape[1] + inputs]))  # some may move no action
        for layer in layers:
            if isinstance(layer, nn.Linear):
                width = layer.out_features
                after = _outputs(actions, width) if layer is layers[-1] else _hidden(product, width)
                self._tie(layer.weight, after[:, :, None] * layer.in_features + before[:, None, :])
                self._tie(layer.bias, before := after)
            else:
                for parameter in layer.parameters():
                    self._tie(parameter, before)
        self._sizes = [torch.bincount(x, minlength=len(x)).clamp(min=1).float() for x in self._orbits]

    def _tie(self, parameter: Tensor, images: Integers) -> None:
        orbit = torch.as_tensor(images.min(axis=0).ravel(), device=parameter.device)
        parameter.data.copy_(parameter.data.flatten()[orbit].view_as(parameter))
        self._orbits.append(orbit)

    def pool(self, parts: Sequence[Tensor]) -> list[Tensor]:
        """A gradient or a move for each parameter, with the mean over each set of tied weights."""
        return [
            (x.new_zeros(len(orbit)).scatter_add_(0, orbit, x.flatten()) / size)
            .index_select(0, orbit)  # `take` has no kernel on Apple's GPUs
            .view(x.shape)
            for x, orbit, size in zip(parts, self._orbits, self._sizes, strict=True)
        ]


def _product(group: Integers) -> Integers:
    """[G, G] the number of the permutation gh."""
    number = {tuple(row): i for i, row in enumerate(group.tolist())}
    return np.array([[number[tuple(g[h].tolist())] for h in group] for g in group])


def _hidden(product: Integers, width: int) -> Integers:
    """[G, width] symmetry g takes a set's unit for h to its unit for gh."""
    return np.hstack([start + product for start in range(0, width, len(product))])


def _outputs(actions: Integers, width: int) -> Integers:
    """A state's value, which is the only other output, is the same in all its images."""
    return actions if width == actions.shape[1] else np.zeros((len(actions), 1), np.int64)
