"""A compiled tree's nodes, laid out for walking."""

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Indices
from envs.kernel_cache.jit import njit
from envs.tree.tree import Tree

# One record for each node, since a walk through a large tree spends its time waiting for memory.
_NODE = np.dtype(
    [
        ("row", np.int32),  # or CHANCE or TERMINAL
        ("player", np.int32),
        ("first_child", np.int32),
        ("children", np.int32),
        ("chance", np.float32),
        ("above", np.int32),  # the nearest decision above
        ("action", np.int32),  # the one that was taken there
        ("depth", np.int32),  # decisions above
    ]
)
Nodes = NDArray[np.void]


def describe_nodes(tree: Tree, row_of_infostate: Indices) -> Nodes:
    nodes, decides = np.zeros(tree.num_nodes, _NODE), tree.node_infostate >= 0
    for name, of_infostate in (("row", row_of_infostate), ("player", tree.infostate_player)):
        nodes[name] = tree.node_infostate
        nodes[name][decides] = of_infostate[tree.node_infostate[decides]]
    nodes["first_child"], nodes["children"] = tree.node_first_child, tree.node_children
    nodes["chance"] = tree.node_chance
    _link(nodes, tree.node_infostate, tree.first_sequence, tree.sequence_action)
    return nodes


@njit(cache=True)
def _link(nodes: Nodes, infostate: Indices, first_sequence: Indices, actions: Indices) -> None:
    for index, node in enumerate(nodes):
        for k in range(node.children):
            child = nodes[node.first_child + k]
            if infostate[index] >= 0:
                child.above, child.depth = index, node.depth + 1
                child.action = actions[first_sequence[infostate[index]] + k]
            else:
                child.above, child.depth, child.action = node.above, node.depth, node.action
