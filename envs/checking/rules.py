"""Whether a game keeps to what it declares, and shows a player the same throughout an infostate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyspiel

from envs.arrays import Floats, Mask, Singles
from envs.checking.lines import Line, after
from envs.inputs.features import Features
from envs.tree.compiler import rows_differ
from envs.tree.spiel.infostates import infostate_namer
from envs.tree.states import states_at
from envs.tree.tree import TERMINAL, Tree

_ROUNDING = 1e-6  # of the largest payoff at an ending, which may have been worked out in single precision


@dataclass
class Findings:
    """The first message of each kind."""

    faults: dict[str, str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)


class Rules:
    def __init__(self, game: pyspiel.Game, features: Features, name: str, found: Findings) -> None:
        self._game, self._features, self._name, self._found = game, features, name, found
        self._string = infostate_namer(game)
        # An infostate is a player, their string, and their last infostate with the action there.
        self._infostates: dict[tuple[int, str, object], tuple[int, Line, list[int], Singles]] = {}
        self._inputs: dict[tuple[int, int, tuple[int, ...]], tuple[str, Line]] = {}
        self._lasts: dict[
            int, tuple[int, int]
        ] = {}  # each player's last infostate, and its place in the line

    def visit(self, line: Line, state: pyspiel.State, is_last: bool) -> None:
        if state.is_terminal():
            self._check_returns(line, state.returns())
        elif not state.is_chance_node():
            last = self._lasts.get(player := state.current_player())
            self._lasts[player] = (
                self._check_decision(line, state, last and (last[0], line[last[1]])),
                len(line),
            )
        if is_last:
            self._lasts.clear()

    def check_tree(self, tree: Tree) -> None:
        """At every ending and every decision."""
        if len(tree.leak):
            self._found.faults.setdefault("leak", leak_on_tree(self._game, tree, self._name))
        wrong = np.any([*self._wrong_payoffs(tree.terminal_payoffs).values()], axis=0)
        endings = np.flatnonzero(tree.node_infostate == TERMINAL)
        endings = endings[(wrong & (tree.terminal_chance > 0))[tree.node_first_child[endings]]]
        for _, state in states_at(self._game, tree, endings[:100]):
            self._check_returns(state.history(), state.returns())

    def _check_decision(self, line: Line, state: pyspiel.State, past: object) -> int:
        """Returns the infostate's number."""
        player, faults = state.current_player(), self._found.faults
        legal, row = np.flatnonzero(self._features.legal([state])).tolist(), self._features([state])[0]
        if not np.isfinite(row).all():
            fault = f"In {self._name}, the tensor holds NaN or infinity {after(line)}. Make it finite."
            faults.setdefault("tensor", fault)
            row = np.nan_to_num(row)
        if self._string is None:
            return 0
        string = self._string(state, player)
        known = len(self._infostates), line, legal, row
        number, first, their_legal, their_row = self._infostates.setdefault((player, string, past), known)
        if legal != their_legal:
            faults.setdefault(
                "legal",
                f"In {self._name}, the legal actions differ within player {player}'s infostate "
                f"{string!r:.80}: they are {their_legal!s:.60} {after(first)}, and {legal!s:.60} "
                f"{after(line)}. Let the string show all that decides them.",
            )
        if rows_differ(row, their_row):
            faults.setdefault("leak", _leak(self._name, player, string, first, line))
        other, first = self._inputs.setdefault((player, hash(row.tobytes()), tuple(legal)), (string, line))
        if other != string:
            self._found.notes.setdefault(
                "forgets",
                f"In {self._name}, the tensor forgets what the string knows: player {player} has the same "
                f"one at {other!r:.60} {after(first)} and at {string!r:.60} {after(line)}. A network must "
                "play them alike. If that is not meant, add what is missing to the tensor, or try --history.",
            )
        return number

    def _check_returns(self, line: Sequence[int], returns: Sequence[float]) -> None:
        game, faults = self._game, self._found.faults
        said = f"In {self._name}, the returns are {[float(x) for x in returns]} {after(line)}"
        if len(returns) != game.num_players():
            faults.setdefault("count", f"{said}. Give one for each of its {game.num_players()} players.")
            return
        for kind, is_wrong in self._wrong_payoffs(np.array([returns], np.float64)).items():
            if is_wrong[0]:
                faults.setdefault(kind, f"{said}, {kind}.")

    def _wrong_payoffs(self, payoffs: Floats) -> dict[str, Mask]:
        """[Z] for each promise, under the words for breaking it."""
        game, utility = self._game, self._game.get_type().utility
        low, high, slack = game.min_utility(), game.max_utility(), _ROUNDING * np.abs(payoffs).max(axis=1)
        wrong = {
            "which are not finite. Make them so": ~np.isfinite(payoffs).all(axis=1),
            f"outside its declared bounds of {low:g} and {high:g}. Correct them, or the bounds in GameInfo": (
                (payoffs.min(axis=1) < low - slack) | (payoffs.max(axis=1) > high + slack)
            ),
        }
        fix = "Correct them, or declare Utility.GENERAL_SUM"
        total = 0.0 if utility == utility.ZERO_SUM else game.utility_sum()
        if utility in (utility.ZERO_SUM, utility.CONSTANT_SUM) and total is not None and math.isfinite(total):
            declared = f"a constant sum of {total:g}" if total else "zero sum"
            wrong[f"though it declares {declared}. {fix}"] = (
                np.abs(payoffs.sum(axis=1) - total) > slack + 1e-12
            )
        elif utility == utility.IDENTICAL:
            wrong[f"though it declares them identical. {fix}"] = np.ptp(payoffs, axis=1) > slack
        return wrong


def leak_on_tree(game: pyspiel.Game, tree: Tree, name: str) -> str:
    lines = [state.history() for _, state in states_at(game, tree, tree.leak.astype(np.int64))]
    infostate = tree.node_infostate[tree.leak[0]]
    return _leak(name, int(tree.infostate_player[infostate]), tree.names[infostate], *lines)


def _leak(name: str, player: int, string: str, one: Sequence[int], other: Sequence[int]) -> str:
    return (
        f"In {name}, the tensor leaks: it differs within player {player}'s infostate {string!r:.80}, "
        f"{after(one)} and {after(other)}. Let the tensor show only what the string does."
    )
