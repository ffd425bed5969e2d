"""The passes over a whole section, or over one player's share of it, in the section's precision."""

from typing import NamedTuple

import numpy as np

from envs.arrays import Floats, Singles
from envs.forms.form import Section, Vector
from envs.tree import passes
from envs.tree.passes import kernel
from envs.tree.sequence_form import Blocks, Slots


class Play(NamedTuple):
    """A strategy on one section."""

    strategy: Vector
    reach: Vector


def own_slots(section: Section, player: int) -> slice:
    """The player's slots, without the roots."""
    first, end = section.blocks.first_slot[section.blocks.first_part[player : player + 2]].tolist()
    return slice(first, end)


def own_roots(section: Section, player: int) -> slice:
    if not section.roots:
        return slice(player, player + 1)
    first = sum(map(len, section.roots[:player]))
    return slice(first, first + len(section.roots[player]))


def played(section: Section, strategy: Vector, trunk: Play | None) -> Play:
    """The strategy with its reach, given the play in the trunk. The trunk itself has None."""
    reach = np.empty_like(strategy)
    _set_roots(section, trunk, reach)
    realize(section.blocks, strategy, reach)
    return Play(strategy, reach)


def play_in_proportion(section: Section, weights: Singles, trunk: Play | None, play: Play) -> None:
    """The same for the strategy in proportion to the positive `weights`, written into `play`."""
    _set_roots(section, trunk, play.reach)
    normalize_and_realize(section.blocks, weights, *play)


def _set_roots(section: Section, trunk: Play | None, reach: Vector) -> None:
    if trunk is None:
        reach[: section.blocks.first_slot[0]] = 1
    else:
        _gather(trunk.reach, np.concatenate(section.roots), reach)


def at_roots(section: Section, values: Vector) -> tuple[Slots, Vector]:
    """The trunk slots that the roots copy, and a copy of `values` there: what `np.add.at` takes."""
    slots = np.concatenate(section.roots)
    return slots, values[: len(slots)].copy()


@kernel
def _gather(source: Vector, slots: Slots, target: Vector) -> None:
    for i in range(len(slots)):
        target[i] = source[slots[i]]


@kernel
def add_at(total: Floats, slots: Slots, values: Vector) -> None:
    for i in range(len(slots)):
        total[slots[i]] += values[i]


@kernel
def scratch_for(blocks: Blocks, like: Vector) -> Vector:
    return np.empty(blocks.table[:, 2].max() if len(blocks.table) else np.uint64(0), like.dtype)


@kernel
def normalize(blocks: Blocks, weights: Vector) -> None:
    """Scale non-negative `weights` to a strategy, in place; uniform where an infostate's are all 0."""
    scratch = scratch_for(blocks, weights)
    weights[: blocks.first_slot[0]] = 1
    for part in range(blocks.first_part[-1]):
        passes.normalize(blocks, part, weights, scratch)


@kernel
def realize(blocks: Blocks, strategy: Vector, reach: Vector) -> None:
    scratch = scratch_for(blocks, reach)
    for part in range(blocks.first_part[-1]):
        passes.realize(blocks, part, strategy, reach, scratch)


@kernel
def normalize_and_realize(blocks: Blocks, weights: Singles, strategy: Vector, reach: Vector) -> None:
    """A part at a time, so that it is still in the processor's cache for each next step."""
    scratch = scratch_for(blocks, reach)
    strategy[: blocks.first_slot[0]] = 1
    for part in range(blocks.first_part[-1]):
        for s in range(blocks.first_slot[part], blocks.first_slot[part + 1]):
            strategy[s] = max(weights[s], np.float32(0))
        passes.normalize(blocks, part, strategy, scratch)
        passes.realize(blocks, part, strategy, reach, scratch)


@kernel
def back_up(blocks: Blocks, player: int, strategy: Vector, utility: Vector, baseline: float) -> None:
    """Turn `utility` into counterfactual values with a baseline of 0, and into regrets with one of 1."""
    scratch = scratch_for(blocks, utility)
    for part in range(blocks.first_part[player], blocks.first_part[player + 1]):
        passes.back_up(blocks, part, strategy, utility, scratch, utility.dtype.type(baseline))


@kernel
def back_up_best(blocks: Blocks, player: int, utility: Vector) -> None:
    """Turn `utility` into the counterfactual values of a best response."""
    scratch = scratch_for(blocks, utility)
    for part in range(blocks.first_part[player], blocks.first_part[player + 1]):
        passes.back_up_best(blocks, part, utility, scratch)


@kernel
def add_products(total: float, reach: Vector, utility: Vector) -> float:
    """In double precision and in order, so that the sum is the same on every processor."""
    for s in range(len(reach)):
        total += np.float64(reach[s]) * utility[s]
    return total
