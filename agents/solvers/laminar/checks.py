"""Checks of a game, of the built-in parts against it, and of what a user's own parts return."""

import numpy as np
from numpy.typing import ArrayLike

from agents.solvers.laminar.local import DecisionPoints, LocalLoss, LocalSet, Simplex, SquaredDistance
from agents.solvers.solver import is_two_player_zero_sum
from envs.arrays import Floats
from envs.errors import InputError, require
from envs.tree.tree import Tree

INTERIOR = 1e-16
"""A loss is evaluated at probabilities of at least this, so that a logarithm stays finite."""


def check_game(tree: Tree) -> None:
    fix = "Regularised equilibria and exploitation need a two-player constant-sum game, such as kuhn_poker."
    require(tree.num_players == 2, f"This is a {tree.num_players}-player game. {fix}")
    totals = tree.terminal_payoffs.sum(axis=1)
    require(
        is_two_player_zero_sum(tree),
        f"This game is not constant-sum: its payoffs total from {totals.min():g} to {totals.max():g}. {fix}",
    )


def check_parts(tree: Tree, loss: LocalLoss, local_set: LocalSet) -> None:
    for part, role, methods in (loss, "loss", ("value", "gradient")), (local_set, "set", ("project",)):
        offered = not isinstance(part, type) and all(callable(getattr(part, name, None)) for name in methods)
        require(offered, f"{part!r} is not a local {role}. Give an instance with {' and '.join(methods)}.")
    if isinstance(loss, SquaredDistance) and loss.center is not None:
        fits = isinstance(loss.center, np.ndarray) and loss.center.shape == (tree.num_sequences,)
        require(
            fits and np.isfinite(loss.center).all(),
            "The center is not a strategy of this game. Give `policy.strategy()` of one of its policies.",
        )
    if isinstance(local_set, Simplex) and tree.num_infostates:
        actions = np.diff(tree.first_sequence)
        widest = int(actions.argmax())
        require(
            local_set.epsilon * actions[widest] <= 1,
            f"epsilon is {local_set.epsilon:g}, too large for infostate {tree.names[widest][:60]!r} "
            f"of player {tree.infostate_player[widest]}, which has {actions[widest]} actions. "
            f"Give at most 1/{actions[widest]}.",
        )


def checked_array(answer: ArrayLike, shape: tuple[int, ...], source: str, points: DecisionPoints) -> Floats:
    try:
        array = np.array(answer, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{source} must return an array of numbers: {error}") from error
    require(
        array.shape == shape, f"{source} returned shape {array.shape}. Return {shape}: a row an infostate."
    )
    finite = np.isfinite(array)
    if not finite.all():
        row = np.argwhere(~finite)[0][0]
        raise InputError(f"{source} returned {array[row]} at {points.names[row]!r}. Return finite numbers.")
    return array


def checked_strategy(answer: ArrayLike, source: str, points: DecisionPoints) -> Floats:
    x = checked_array(answer, points.shape, source, points)
    wrong = (x.min(axis=1) < -1e-6) | (abs(x.sum(axis=1) - 1) > 1e-6)
    if wrong.any():
        row = wrong.argmax()
        raise InputError(
            f"{source} returned {x[row]} at {points.names[row]!r}. Return probabilities that add up to 1."
        )
    x = np.maximum(x, 0)
    return x / x.sum(axis=1, keepdims=True)


def require_inside(x: Floats, local_set: LocalSet, subject: str, points: DecisionPoints) -> None:
    outside = abs(local_set.project(x.copy(), points) - x).max(axis=1) > 1e-6
    if outside.any():
        row = outside.argmax()
        raise InputError(f"{subject} {x[row]} at {points.names[row]!r}, outside the local set. Project it.")


class CheckedLoss:
    def __init__(self, loss: LocalLoss) -> None:
        self.loss, self.name = loss, type(loss).__name__

    def value(self, x: Floats, points: DecisionPoints) -> Floats:
        answer = self.loss.value(np.maximum(x, INTERIOR), points)
        return checked_array(answer, points.shape[:1], f"{self.name}.value", points)

    def gradient(self, x: Floats, points: DecisionPoints) -> Floats:
        answer = self.loss.gradient(np.maximum(x, INTERIOR), points)
        return checked_array(answer, points.shape, f"{self.name}.gradient", points)


class CheckedSet:
    def __init__(self, local_set: LocalSet) -> None:
        self.local_set, self.name = local_set, type(local_set).__name__

    def project(self, y: Floats, points: DecisionPoints) -> Floats:
        return checked_strategy(self.local_set.project(y, points), f"{self.name}.project", points)
