"""An `ExplicitTree` as an OpenSpiel game, so that a file goes wherever a game string does."""

from pathlib import PurePath
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Floats
from envs.files.explicit import LEAF, ExplicitTree, Places
from envs.files.text import clean_label


class ExplicitGame(pyspiel.Game):
    """The OpenSpiel game that an `ExplicitTree` describes."""

    def __init__(self, file_name: str, tree: ExplicitTree) -> None:
        kinds = pyspiel.GameType
        num_players = tree.payoffs.shape[1]
        payoffs = tree.payoffs[np.array([each is LEAF for each in tree.sets])]
        utility, utility_sum = _utility(payoffs)
        decisions = [each for each in tree.sets if each.player >= 0]
        hidden = len(set(decisions)) < len(decisions)
        max_chance_outcomes = max(len(each.probabilities) for each in tree.places)
        game_type = kinds(
            short_name=clean_label(PurePath(file_name).stem),
            long_name=clean_label(file_name),
            dynamics=kinds.Dynamics.SEQUENTIAL,
            chance_mode=kinds.ChanceMode.EXPLICIT_STOCHASTIC
            if max_chance_outcomes
            else kinds.ChanceMode.DETERMINISTIC,
            information=kinds.Information.IMPERFECT_INFORMATION
            if hidden
            else kinds.Information.PERFECT_INFORMATION,
            utility=utility,
            reward_model=kinds.RewardModel.TERMINAL,
            max_num_players=num_players,
            min_num_players=num_players,
            provides_information_state_string=True,
            provides_information_state_tensor=False,
            provides_observation_string=False,
            provides_observation_tensor=False,
            default_loadable=False,  # A file may share its name with one of OpenSpiel's games.
        )
        info = pyspiel.GameInfo(
            num_distinct_actions=1 + max(max(tree.places[each]) for each in set(decisions)),
            max_chance_outcomes=max_chance_outcomes,
            num_players=num_players,
            min_utility=float(payoffs.min()),
            max_utility=float(payoffs.max()),
            utility_sum=utility_sum,
            max_game_length=tree.depth,
        )
        super().__init__(game_type, info, {})
        self.tree = tree

    def new_initial_state(self) -> "ExplicitState":
        return ExplicitState(self, self.tree, 0)

    def make_py_observer(self, iig_obs_type: object = None, params: object = None) -> SimpleNamespace:
        """With strings only: there is no tensor to fill."""
        return SimpleNamespace(string_from=_shown, tensor=None, dict={}, set_from=lambda state, player: None)


class ExplicitState(pyspiel.State):
    """A node of an `ExplicitTree`.

    OpenSpiel's `clone` copies the history, which makes walking a deep game quadratic. Here a copy is only
    the node's number, and the history is read from the tree when it is asked for.
    """

    def __init__(self, game: pyspiel.Game, tree: ExplicitTree, node: int) -> None:
        super().__init__(game)
        self.tree = tree
        self.node = node

    def clone(self) -> "ExplicitState":
        return ExplicitState(self.get_game(), self.tree, self.node)

    def child(self, action: int) -> "ExplicitState":
        return ExplicitState(self.get_game(), self.tree, self._after(action))

    def history(self) -> list[int]:
        actions, node = [], self.node
        while node:
            parent = self.tree.parent[node]
            actions.append(self._action_between(parent, node))
            node = parent
        return actions[::-1]

    def history_str(self) -> str:
        return ", ".join(map(str, self.history()))

    def move_number(self) -> int:
        return len(self.history())

    def is_initial_state(self) -> bool:
        return self.node == 0

    def current_player(self) -> int:
        return self.tree.sets[self.node].player

    def is_terminal(self) -> bool:
        return self.tree.sets[self.node] is LEAF

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return list(enumerate(self.tree.sets[self.node].probabilities))

    def returns(self) -> list[float]:
        payoffs: list[float] = self.tree.payoffs[self.node].tolist()
        return payoffs

    def _legal_actions(self, player: int) -> list[int]:
        return list(self._places(self.node))

    def _apply_action(self, action: int) -> None:
        self.node = self._after(action)

    def _action_to_string(self, player: int, action: int) -> str:
        here, places = self.tree.sets[self.node], self._places(self.node)
        label = here.actions[places[action]] if player == here.player and action in places else ""
        return label or f"action {action}"

    def _after(self, action: int) -> int:
        place = self._places(self.node).get(action)
        if place is None:
            raise ValueError(f"Action {action} is not legal after the history [{self.history_str()}].")
        return self.tree.first_child[self.node] + place

    def _places(self, node: int) -> Places:
        return self.tree.places.get(self.tree.sets[node], {})

    def _action_between(self, parent: int, child: int) -> int:
        place, places = child - self.tree.first_child[parent], self._places(parent)
        if places.get(place) == place:  # Always so in a wide set, where a search would be slow.
            return place
        return next(action for action in places if places[action] == place)

    def __str__(self) -> str:
        return f"node {self.node}"


def _shown(state: ExplicitState, player: int) -> str:
    here = state.tree.sets[state.node]
    return here.name if here.player == player else "not to move"  # A file says no more than that.


def _utility(payoffs: Floats) -> tuple[Any, float | None]:
    """The kind of utility and, unless it is general-sum, the sum of the payoffs."""
    kinds = pyspiel.GameType.Utility
    sums = payoffs.sum(axis=1)
    tolerance = 1e-12 * np.abs(payoffs).max()  # 0.1 + 0.2 - 0.3 is zero in the file.
    if np.abs(sums).max() <= tolerance:
        return kinds.ZERO_SUM, 0.0
    if np.ptp(sums) <= tolerance:
        return kinds.CONSTANT_SUM, float(sums[0])
    return kinds.GENERAL_SUM, None
