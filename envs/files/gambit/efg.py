"""Gambit's extensive-game format (.efg): a prologue, then the nodes in prefix order."""

import itertools
import operator
import re
from array import array
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from envs.errors import InputError
from envs.files.explicit import CHANCE, LEAF, MAX_DEPTH, MAX_NODES, ExplicitTree, InformationSet, ids_by_label
from envs.files.gambit.tokens import Tokens, check_payoffs, read_prologue
from envs.files.numbers import as_distribution

_NODE_START = re.compile(r'\s[cpt] "')
_TOO_LARGE = f"the game has more than {MAX_NODES:,} nodes, the limit for a file."

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class _Declared(Generic[T]):
    """The first description of an information set or an outcome, which later ones must repeat or omit."""

    label: str
    value: T
    offset: int


def parse_efg(text: str, name: str) -> ExplicitTree:
    """The tree that `text` describes; `name` is the file's name in messages."""
    # Counting nodes is far quicker than parsing them, so most oversized files are refused at once.
    if text.count('"') > 2 * MAX_NODES and any(itertools.islice(_NODE_START.finditer(text), MAX_NODES, None)):
        raise InputError(f"{name}: {_TOO_LARGE}")
    return _Reader(Tokens(text, name)).read_tree()


class _Reader:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.num_players = read_prologue(tokens, "EFG", "2")
        tokens.skip_comment()
        self.sets: dict[tuple[int, int], _Declared[InformationSet]] = {}
        self.outcomes: dict[int, _Declared[tuple[float, ...]]] = {}

    def read_tree(self) -> ExplicitTree:
        tokens = self.tokens
        sets, first_child, parent = [LEAF], array("i", [0]), array("i", [0])
        leaves, leaf_payoffs = array("i"), array("d")
        deepest = 0
        # Nodes that the file still owes, the next one last: its number, its depth, the payoffs on its path.
        pending: list[tuple[int, int, tuple[float, ...]]] = [(0, 0, (0.0,) * self.num_players)]
        while pending:
            node, depth, payoffs = pending.pop()
            if depth > MAX_DEPTH:
                raise tokens.error(f"the game is more than {MAX_DEPTH:,} moves deep, the limit for a file.")
            deepest = max(deepest, depth)
            sets[node] = here = self._read_node()
            if outcome := self._read_outcome():
                payoffs = tuple(map(operator.add, payoffs, outcome))
            if here is LEAF:
                leaves.append(node)
                leaf_payoffs.extend(payoffs)
                continue
            children = range(len(sets), len(sets) + len(here.actions))
            if children.stop > MAX_NODES:
                raise tokens.error(_TOO_LARGE)
            first_child[node] = children.start
            sets += [LEAF] * len(children)
            first_child.extend([0] * len(children))
            parent.extend([node] * len(children))
            pending += [(child, depth + 1, payoffs) for child in reversed(children)]
        tokens.expect("", "the end of the file, since every action now has its node")
        if all(player == CHANCE for player, _ in self.sets):
            raise tokens.error("no player ever moves in this game. Add a p node.")
        node_payoffs = np.zeros((len(sets), self.num_players))
        node_payoffs[np.asarray(leaves)] = np.reshape(leaf_payoffs, (-1, self.num_players))
        places = ids_by_label([declared.value for declared in self.sets.values()])
        return ExplicitTree(sets, first_child, parent, node_payoffs, places, deepest)

    def _read_node(self) -> InformationSet:
        tokens = self.tokens
        if tokens.next not in ("c", "p", "t", "C", "P", "T"):
            raise tokens.unexpected("a node (c, p or t)")
        start = tokens.offset
        kind = tokens.take().lower()
        tokens.label("the node's name")
        if kind == "t":
            return LEAF
        if kind == "c":
            return self._read_information_set(CHANCE)
        player = tokens.count("the player's number")
        if not 1 <= player <= self.num_players:
            message = f"there is no player {player}. The players are numbered 1 to {self.num_players}."
            raise tokens.error(message, start)
        return self._read_information_set(player - 1)

    def _read_information_set(self, player: int) -> InformationSet:
        tokens = self.tokens
        start = tokens.offset
        number = tokens.count("the information set's number")
        label = tokens.optional_label()
        known = self.sets.get((player, number))
        what = f"information set {number} of {'chance' if player == CHANCE else f'player {player + 1}'}"
        if tokens.next == "{":
            actions, probabilities = self._read_lottery() if player == CHANCE else (self._read_actions(), ())
            if not actions:
                raise tokens.error(f"{what} has no actions. Give it one, or make the node a t node.", start)
            if known is None:
                name = f"{player}-{player}-{number}-{label}"  # As OpenSpiel's reader has it.
                known = _Declared(label, InformationSet(player, name, actions, probabilities), start)
                self.sets[player, number] = known
            elif (actions, probabilities) != (known.value.actions, known.value.probabilities):
                raise self._mismatch(what, "other actions" + " or odds" * (player == CHANCE), known, start)
        elif known is None:
            raise tokens.unexpected(f"{{ before the actions of {what}, which is new here")
        if label and label != known.label:
            raise self._mismatch(what, "another name", known, start)
        return known.value

    def _read_actions(self) -> tuple[str, ...]:
        return tuple(self.tokens.label("an action's name") for _ in self.tokens.braces("the actions"))

    def _read_lottery(self) -> tuple[tuple[str, ...], tuple[float, ...]]:
        tokens = self.tokens
        start = tokens.offset
        actions, written, values = [], [], []
        for _ in tokens.braces("the actions"):
            actions.append(tokens.label("an action's name"))
            written.append(tokens.next)
            values.append(tokens.number("a probability"))
        if any(value < 0 for value in values):
            raise tokens.error(f"a chance probability is negative ({min(values):g}). Correct it.", start)
        probabilities = as_distribution(values, written)
        if probabilities is None:
            message = (
                f"the chance probabilities sum to {sum(values):.10g}, not 1. Fractions such as 1/3 are exact."
            )
            raise tokens.error(message, start)
        return tuple(actions), tuple(probabilities)

    def _read_outcome(self) -> tuple[float, ...]:
        """What the node adds to each player's payoff; nothing for outcome 0."""
        tokens = self.tokens
        start = tokens.offset
        number = tokens.count("the outcome's number (0 for none)")
        label = tokens.optional_label()
        known = self.outcomes.get(number)
        if tokens.next == "{":
            payoffs = tuple(tokens.number("a payoff") for _ in tokens.braces("the payoffs"))
            check_payoffs(tokens, payoffs, self.num_players, start)
            if number == 0 and any(payoffs):
                raise tokens.error(
                    "outcome 0 means no payoffs. Give these payoffs a number from 1 up.", start
                )
            if known is None:
                known = self.outcomes[number] = _Declared(label, payoffs, start)
            elif payoffs != known.value:
                raise self._mismatch(f"outcome {number}", "other payoffs", known, start)
        if number == 0:
            return ()
        if known is None:
            raise tokens.error(f"outcome {number} is new here, so it needs its payoffs in braces.", start)
        return known.value

    def _mismatch(self, what: str, difference: str, first: _Declared[T], offset: int) -> InputError:
        line = self.tokens.line(first.offset)
        message = (
            f"{what} has {difference} on line {line}. Make the two agree, or give this one a new number."
        )
        return self.tokens.error(message, offset)
