"""Between a tree's infostates and OpenSpiel's states."""

from collections.abc import Iterator

import numpy as np
import pyspiel

from envs.arrays import Integers
from envs.tree.spiel.infostates import Reader
from envs.tree.tree import Tree


def representatives(game: pyspiel.Game, tree: Tree) -> Iterator[tuple[int, pyspiel.State]]:
    """Each infostate, with one state in it."""
    infostates, nodes = np.unique(tree.node_infostate, return_index=True)
    for node, state in states_at(game, tree, nodes[infostates >= 0]):
        yield int(tree.node_infostate[node]), state


def states_at(game: pyspiel.Game, tree: Tree, nodes: Integers) -> Iterator[tuple[int, pyspiel.State]]:
    """Each of the nodes, with its state. Only the paths to them are walked."""
    chosen = set(nodes.tolist())
    on_path = np.zeros(tree.num_nodes, dtype=bool)
    for node in chosen:
        while not on_path[node]:
            on_path[node], node = True, tree.node_parent[node]
    stack = [(0, game.new_initial_state())]
    while stack:
        node, state = stack.pop()
        if node in chosen:
            yield node, state
        is_chance = state.is_chance_node()
        actions = [action for action, _ in state.chance_outcomes()] if is_chance else state.legal_actions()
        for child, action in enumerate(actions, int(tree.node_first_child[node])):
            if on_path[child]:
                stack.append((child, state.child(action)))


def find_infostate(game: pyspiel.Game, tree: Tree, name_of: Reader, state: pyspiel.State) -> int:
    """That of the player to move. Raises `LookupError` for a state of another game."""
    player = state.current_player()
    named = tree.by_string[player, name_of(state, player)]
    if len(named) == 1:
        return named[0]

    def after(sequence: int, here: pyspiel.State) -> int:
        alike = tree.by_string[player, name_of(here, player)]
        return {int(tree.parent_sequence[i]): i for i in alike}[sequence]

    earlier, sequence = game.new_initial_state(), player
    for action in state.history():
        if earlier.current_player() == player:
            own = tree.sequences(after(sequence, earlier))
            sequence = own.start + int(np.flatnonzero(tree.sequence_action[own] == action)[0])
        earlier.apply_action(action)
    return after(sequence, state)
