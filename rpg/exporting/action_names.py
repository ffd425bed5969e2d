"""What a game calls each action. The tree holds only ids, so this asks one state of each infostate."""

import numpy as np

from envs.game import Game
from envs.tree import CHANCE, Tree


def action_names(game: Game) -> list[str]:
    """[S] the name of each sequence's action; "" at the empty sequences."""
    tree = game.tree
    names = [""] * tree.num_sequences
    first_node, needed = _paths_to_infostates(tree)
    stack = [(game.spiel.new_initial_state(), 0)]
    while stack:
        state, node = stack.pop()
        infostate = int(tree.node_infostate[node])
        if infostate == CHANCE:
            actions = [action for action, _ in state.chance_outcomes()]
        else:
            actions = state.legal_actions()
            if first_node[infostate] == node:
                player = state.current_player()
                names[tree.sequences(infostate)] = [state.action_to_string(player, a) for a in actions]
        for child, action in enumerate(actions, int(tree.node_first_child[node])):
            if child in needed:
                stack.append((state.child(action), child))
    return names


def _paths_to_infostates(tree: Tree) -> tuple[list[int], set[int]]:
    """The first node of each infostate, and all the nodes on the way to those."""
    decisions = np.flatnonzero(tree.node_infostate >= 0)
    first_node = decisions[np.unique(tree.node_infostate[decisions], return_index=True)[1]].tolist()
    inner = np.flatnonzero(tree.node_children)
    inner = inner[np.argsort(tree.node_first_child[inner])]
    parent = np.concatenate([[0], np.repeat(inner, tree.node_children[inner])])
    needed = {0}
    for node in first_node:
        while node not in needed:
            needed.add(node)
            node = int(parent[node])
    return first_node, needed
