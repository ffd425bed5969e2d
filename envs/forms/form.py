"""What a game offers for exact work: its infostates, parents first, and its payoffs against a strategy.

A form is a *trunk*, section 0, and any number of further sections that hang on the trunk's sequences. No
section depends on another, so only one need be in memory at a time. In hold'em the trunk is the play before
the flop, and each flop is a section. A form may be all trunk.

One infostate of a form may stand for a class of the game's, such as hands that differ only in the names of
their suits. It then has the reach of any one of them, and the sum of their utilities. A form may leave out
the infostates that have one legal action.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Integers, Mask, Singles
from envs.tree.sequence_form import Blocks, Slots

Vector = NDArray[np.floating[Any]]
"""A number for each slot of a section, in single or double precision."""

FORCED = -1
"""The place in a table of an infostate that the form leaves out."""


class Inputs(NamedTuple):
    """A network's inputs at K × H infostates: `offsets[k] + bases[h]`, for every k and h.

    A first layer then costs K + H products. In poker the bases are hands, and the offsets are betting nodes.
    A game with nothing to share has one base, of zeros. The j-th legal action of infostate (k, h) is at slot
    `first[k] + j * stride[k] + h`.
    """

    player: int
    bases: Singles  # [H, F] as the game's simulator encodes them
    offsets: Singles  # [K, F]
    legal: Mask  # [K, A]
    first: Slots  # [K]
    stride: Slots  # [K]


class Places(NamedTuple):
    """The j-th legal action of the i-th infostate is entry `first[i] + j * stride[i]` of a table."""

    first: Integers  # [n] or FORCED
    stride: Integers  # [n]


class Section(ABC):
    """Its slots start with its *roots*, which have no infostate here, and go on as `blocks` lays them out.

    The trunk's roots are the empty sequences, one for each player. Any other section's roots are copies of
    trunk sequences. An infostate's number is its position in `blocks.parent`, and its actions are in the
    order of OpenSpiel's ids.
    """

    blocks: Blocks
    """`first_slot[0]` is the number of roots. A part should have about `PART_SLOTS` slots, where it can."""
    roots: Sequence[Slots] = ()
    """For each player, the trunk slots that the roots copy; player 0's roots come first. Several roots may
    copy one slot. The trunk has none."""
    dtype: type[np.floating[Any]] = np.float32
    """The precision that solvers work in. Outside the trunk, evaluation uses float64 all the same."""

    @property
    def num_slots(self) -> int:
        return int(self.blocks.first_slot[-1])

    @property
    def subgames(self) -> Integers:
        """For each root, a number. Play that follows roots of one number meets no root of another."""
        return np.zeros(int(self.blocks.first_slot[0]), np.int64)

    @abstractmethod
    def utilities(self, player: int, reach: Vector, utility: Vector, threads: int = 1) -> None:
        """Set `utility` at every slot of the player's, roots included, and leave the others alone.

        A slot's utility is the sum, over the endings in this section whose last own sequence it is, of the
        payoff times chance's probability times the others' `reach`. That includes the endings in all that
        the section stands for. The result must not depend on `threads`.
        """

    @abstractmethod
    def arrivals(self, player: int, reach: Vector, utility: Vector, threads: int = 1) -> None:
        """As `utilities`, were every payoff 1. It tells how often play gets to an infostate."""

    # The rest is how a policy is asked. A compiled tree needs none of it: a policy gives its whole strategy.

    def inputs(self, encoding: str) -> Iterator[Inputs]:
        """Every infostate that has a choice, once, in chunks whose arrays take a few megabytes at most."""
        raise NotImplementedError

    def thinned(self, ask: Callable[[Inputs], Singles], lot: float, seed: int) -> Vector:
        """If the form `can_thin`: a random strategy whose reach is on average that of the policy.

        `ask` gives the policy [K, H, A], at few infostates: most sequences with a reach below `lot` get none.
        """
        raise NotImplementedError

    def histories(self, infostates: Integers) -> list[list[int]]:
        """For each infostate, OpenSpiel's actions from the start to one state in it."""
        raise NotImplementedError

    def other_histories(self, infostates: Integers) -> list[list[int]] | None:
        """Where OpenSpiel's strings tell apart the states of one infostate: a second state in each, with
        another string if there is one. A policy that answers the two differently cannot be measured."""
        return None


class Form(ABC):
    """Making one costs next to nothing. Its arrays are built when a section is first asked for.

    A *table* is a float32 vector over the slots of each section in turn. It plays in proportion to an
    infostate's positive entries, and uniformly if there is none.
    """

    num_players: int = 2
    can_thin: bool = False
    seconds_per_slot: float = 2e-8
    """Roughly what measuring a strategy takes on one core, once it has been asked."""
    layout: str
    """Names the order of a table, which checkpoints record. Change it whenever that order changes."""
    encodings: Collection[str]
    """The features that `Section.inputs` can give. Each is provably the same throughout a class."""
    num_sections: int
    """With the trunk."""
    num_infostates: int
    """The game's own, for messages. Like the next three, it may be an estimate from above."""
    num_slots: int
    """In all sections."""
    largest_section: int
    """In slots."""
    bytes_needed: int
    """The most memory that the form itself takes, while it is built or while one thread uses it."""

    @property
    def first_slot(self) -> Integers:
        """[sections + 1] where each section starts in a table. A form with sections overrides it."""
        return np.array([0, self.num_slots])

    def section_at(self, places: Integers) -> Integers:
        """The section that holds each place in a table. It is the trunk for FORCED."""
        return self.first_slot[1:].searchsorted(places, "right")

    @abstractmethod
    def section(self, index: int) -> Section:
        """Any thread may ask. A solver asks for each section in every iteration, so this must be quick."""

    def locate(self, states: NDArray[np.integer]) -> Places:
        """Where a table keeps the decisions at these states of the game's simulator."""
        raise NotImplementedError

    def sample(self, sections: int) -> "Form":
        """A form of about so many sections, reweighted so that its figures estimate this one's. It has no
        tables. A form that has no such sample gives itself."""
        return self

    def unfolded(self) -> "Form":
        """The form in which no infostate stands for a class, for policies that may tell its members apart."""
        return self

    def folded_slots(self, index: int) -> tuple[int, Slots]:
        """Of a form that `unfolded` made: the section that stands for this one in the form that it was made
        from, and the slot there of each slot here."""
        raise NotImplementedError
