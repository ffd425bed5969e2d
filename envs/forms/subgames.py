"""Where a search may re-solve a native game, and what a best response gains there."""

from abc import ABC, abstractmethod

import numpy as np

from envs.arrays import Integers
from envs.forms.form import Form, Section
from envs.forms.passes import Play, back_up, back_up_best, own_roots
from envs.simulator import States

Key = tuple[int, ...]


class Subgames(ABC):
    """Each is a section that hangs on the trunk of some form."""

    @abstractmethod
    def keys(self, states: States) -> Integers:
        """[n, k] which one each decision is in. The first column is 0 where it is in none."""

    @abstractmethod
    def rooted(self, key: Key) -> tuple[Form, int]:
        """A form that locates the subgame's states, and the number of its section there."""


class Sections(Subgames):
    """Those of a game's whole form."""

    def __init__(self, form: Form) -> None:
        self._form = form

    def keys(self, states: States) -> Integers:
        return self._form.section_at(self._form.locate(states).first)[:, None]

    def rooted(self, key: Key) -> tuple[Form, int]:
        return self._form, key[0]


def local_gain(section: Section, play: Play) -> float:
    """What the two players gain in all by best-responding in the section alone, once play has come there."""
    followed, best, arrivals = np.zeros((3, section.num_slots))
    for player in range(2):
        section.utilities(player, play.reach, best)
    followed[:] = best
    for player in range(2):
        back_up_best(section.blocks, player, best)
        back_up(section.blocks, player, play.strategy, followed, 0.0)
    section.arrivals(0, play.reach, arrivals)
    back_up(section.blocks, 0, play.strategy, arrivals, 0.0)
    roots, first = slice(section.blocks.first_slot[0]), own_roots(section, 0)
    return float(play.reach[roots] @ (best - followed)[roots] / (play.reach[first] @ arrivals[first]))
