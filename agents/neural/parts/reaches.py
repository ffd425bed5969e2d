"""How likely each of a batch's rows is to be reached, estimated from the sampled moves' probabilities."""

import numpy as np
from numba import njit

from agents.neural.parts.estimates import Steps
from envs.arrays import Floats, Indices, Singles
from envs.sampling.batch import Batch

# Dividing by a smaller reach would let one long episode outweigh a whole batch.
REACH_FLOOR = 1e-4


def counterfactual_reach(batch: Batch, steps: Steps) -> Floats:
    """[U] the other players' and chance's reach, times the share of the episodes in which the player learns.

    A learner arrives at a row in proportion to that and their own reach, which is known and divided out.
    """
    return _counterfactual_reach(steps, len(batch.key)) / batch.episodes


@njit(cache=True, fastmath={"arcp"}, error_model="numpy")
def _counterfactual_reach(steps: Steps, rows: int) -> Floats:
    arrivals, own = np.empty(len(steps.row)), 1.0
    for k in range(len(steps.row) - 1, -1, -1):
        arrivals[k] = 1 / max(own, REACH_FLOOR)
        own = 1.0 if steps.is_last[k] else own * steps.behaviour[k]
    weight = np.zeros(rows)
    for k, row in enumerate(steps.row):
        weight[row] += arrivals[k]
    return weight


def own_reach(batch: Batch) -> Floats:
    """[U] estimates of the deciding player's own reach under the policy, times a constant for each row.

    A player who is not exploring arrives at a row in proportion to their own reach and the others'.
    Dividing the others' out leaves the weight that an average strategy needs.
    """
    episodes = (batch.starts, batch.explorer, batch.returns.shape[1])
    return _own_reach(batch.row, batch.behaviour, *episodes, batch.player)


@njit(cache=True, error_model="numpy")
def _own_reach(
    row: Indices, behaviour: Singles, starts: Indices, explorer: Indices, players: int, player: Indices
) -> Floats:
    weight = np.zeros(len(player))
    for episode in range(len(explorer)):
        for seat in range(players):
            if seat != explorer[episode]:
                others = 1.0
                for step in range(starts[episode], starts[episode + 1]):
                    decides = player[row[step]] == seat
                    weight[row[step]] += decides / max(others, REACH_FLOOR)
                    others *= 1.0 if decides else behaviour[step]
    return weight / len(explorer)


def explorer_reach(batch: Batch, policy: Singles) -> Floats:
    """[U] how often the explorers would have met each row in an episode, had they followed `policy`."""
    ratio = policy[batch.row, batch.action] / batch.behaviour
    return _explorer_reach(batch.row, ratio, batch.starts, batch.explorer, batch.player)


@njit(cache=True)
def _explorer_reach(
    row: Indices, ratio: Singles, starts: Indices, explorer: Indices, player: Indices
) -> Floats:
    weight = np.zeros(len(player))
    for episode in range(len(explorer)):
        followed = 1.0
        for step in range(starts[episode], starts[episode + 1]):
            if player[row[step]] == explorer[episode]:
                weight[row[step]] += followed
                followed = min(followed * ratio[step], 1 / REACH_FLOOR)
    return weight / len(explorer)


def relative_reach(batch: Batch, policy: Singles) -> Floats:
    """[T] how much likelier the deciding player's own earlier moves are under `policy` than they were."""
    ratio = policy[batch.row, batch.action] / batch.behaviour
    return _relative_reach(ratio, batch.starts, batch.player[batch.row], batch.returns.shape[1])


@njit(cache=True)
def _relative_reach(ratio: Singles, starts: Indices, player: Indices, players: int) -> Floats:
    reach, so_far = np.empty(len(ratio)), np.empty(players)
    for episode in range(len(starts) - 1):
        so_far[:] = 1.0
        for step in range(starts[episode], starts[episode + 1]):
            reach[step] = so_far[player[step]]
            so_far[player[step]] = min(reach[step] * ratio[step], 1e30)
    return reach
