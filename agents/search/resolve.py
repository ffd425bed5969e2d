"""Safe re-solving: one player's strategy in a section, worked out afresh from a blueprint's ranges.

As in Burch et al. 2014, no root may come to be worth more to the opponent than a best response to the
blueprint gets there. Within that limit, the player does its best against the range that the blueprint gives
the opponent. So the opponent enters with that range, plus a multiplier wherever the limit is passed.
"""

import numpy as np

from agents.solvers.cfr import algorithm
from agents.solvers.form_cfr import update_tables
from agents.solvers.solver import SolverSettings
from envs.arrays import Floats
from envs.forms.form import Section, Vector
from envs.forms.passes import Play, back_up_best, normalize, normalize_and_realize, own_roots, realize

# The least reach, as a share of the subgame's largest. So play is sensible where the blueprint never goes.
_OWN_TREMBLE, _OPPONENTS_TREMBLE = 1e-6, 1e-3
_CAUTION = 2.0  # a solution must gain this many times what the opponent could take back
_UNREACHED = 1e-5  # the least weight of a gain
_RATE = 0.5  # of AdaGrad on the multipliers, which needs to know nothing of the payoffs' scale


def resolve(section: Section, blueprint: Play, player: int, iterations: int) -> Vector:
    """A strategy, of which only the player's slots count. It is the blueprint's where that is no worse."""
    gadget = _Gadget(section, blueprint, player)
    found = gadget.solve(iterations)
    return np.where(gadget.is_improved(found), found, blueprint.strategy)


class _Gadget:
    def __init__(self, section: Section, blueprint: Play, player: int) -> None:
        self._section, self._player, self._subgames = section, player, section.subgames
        self._own, self._theirs = own_roots(section, player), own_roots(section, 1 - player)
        self._range = self._scaled(blueprint.reach, self._own, _OWN_TREMBLE)
        self._prior = self._scaled(blueprint.reach, self._theirs, _OPPONENTS_TREMBLE)
        self._reach = np.maximum(blueprint.reach[self._theirs], _UNREACHED)
        self._limits = self._best_values(blueprint.strategy)

    def solve(self, iterations: int) -> Vector:
        """The average strategy of discounted CFR."""
        section, opponent = self._section, 1 - self._player
        rule, averaging = algorithm("dcfr", SolverSettings())
        strategy, reach, utility = np.zeros((3, section.num_slots), section.dtype)
        regrets, total = np.zeros((2, section.num_slots), np.float32)
        multipliers, squares = np.zeros_like(self._prior), np.full_like(self._prior, 1e-300)
        reach[self._own] = self._range
        for t in range(1, iterations + 1):
            keep = np.float32((1 - 1 / t) ** averaging)
            for turn in (opponent, self._player):
                reach[self._theirs] = self._prior + multipliers
                normalize_and_realize(section.blocks, regrets, strategy, reach)
                section.utilities(turn, reach, utility)
                update_tables(
                    section.blocks, turn, rule, t, keep, strategy, reach, utility, regrets, strategy, total
                )
                if turn == opponent:
                    excess = utility[self._theirs] - self._limits
                    squares += excess**2
                    multipliers = np.maximum(multipliers + _RATE * excess / np.sqrt(squares), 0)
        found = total.astype(np.float64)
        normalize(section.blocks, found)
        return found

    def is_improved(self, strategy: Vector) -> Vector:
        """At each of the player's slots: whether its subgame gains enough to replace the blueprint.

        The gains against the blueprint's ranges add up to at most its NashConv, which bounds the harm.
        """
        margins, count = self._limits - self._best_values(strategy), self._subgames.max() + 1
        each = self._reach * margins + _CAUTION * np.minimum(margins, 0)
        net = np.bincount(self._subgames[self._theirs], each, count)
        marks = np.zeros(self._section.num_slots)
        marks[self._own] = net[self._subgames[self._own]] > 0
        realize(self._section.blocks, np.ones_like(marks), marks)
        return marks

    def _best_values(self, strategy: Vector) -> Floats:
        """The opponent's, at their roots."""
        section, opponent = self._section, 1 - self._player
        reach, utility = np.zeros((2, section.num_slots))
        reach[self._own] = self._range
        realize(section.blocks, strategy, reach)
        section.utilities(opponent, reach, utility)
        back_up_best(section.blocks, opponent, utility)
        return utility[self._theirs].copy()

    def _scaled(self, reach: Vector, roots: slice, least: float) -> Floats:
        subgames, largest = self._subgames[roots], np.full(self._subgames.max() + 1, 1e-300)
        np.maximum.at(largest, subgames, reach[roots])
        scaled: Floats = np.maximum(reach[roots] / largest[subgames], least)
        return scaled
