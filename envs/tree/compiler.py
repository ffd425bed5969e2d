"""One walk of an OpenSpiel game into a `Tree`."""

from array import array
from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pyspiel

from envs.arrays import Mask, Singles
from envs.errors import InputError, NoTree, Unsound
from envs.tree.recall import recollections
from envs.tree.spiel.chance import chance_outcomes
from envs.tree.spiel.infostates import Reader, declares_sampling, infostate_namer
from envs.tree.spiel.size import is_too_large
from envs.tree.tree import CHANCE, TERMINAL, Tree

BYTES_PER_NODE = 400  # names, features and masks may take this much per node of the limit
_CHANCE_TOLERANCE = 1e-6
_COMPARED_AT_ONCE = 256
_SAMPLE_INSTEAD = "Judge a policy for it with `rpg eval --approximate` or `--against`."


class FeatureSource(Protocol):
    """Gives the features of states, as the players see them."""

    size: int

    def __call__(self, states: Sequence[pyspiel.State], players: Sequence[int]) -> Singles: ...


def compile_tree(game: pyspiel.Game, features: FeatureSource, *, name: str, max_nodes: int) -> Tree:
    """Raises `NoTree` for a game on which exact results would be wrong or out of reach."""
    if declares_sampling(game):
        raise NoTree(f"{name} hides its chance outcomes, so it has no exact tree. {_SAMPLE_INSTEAD}")
    if (name_of := infostate_namer(game)) is None:
        raise NoTree(f"{name} has no information-state strings, so it has no exact tree. {_SAMPLE_INSTEAD}")
    if is_too_large(game, max_nodes):
        raise too_large(name, max_nodes)
    walk = _Walk(game, features, name_of, name, max_nodes)
    walk.run()
    return walk.tree()


def too_large(name: str, max_nodes: int) -> NoTree:
    return NoTree(
        f"{name} is too large for exact work: its tree passes the limit of {max_nodes:,} nodes. "
        "Use `rpg eval --approximate`, or raise RPG_MAX_NODES."
    )


def rows_differ(one: Singles, other: Singles) -> Mask:
    """By more than rounding, along the last axis."""
    differ: Mask = (np.abs(one - other) > 1e-7 + 1e-5 * np.abs(other)).any(axis=-1)
    return differ


class _Walk:
    """Depth first with its own stack, so that memory is bounded and depth is no limit.

    Infostates and sequences are numbered as they are met, which puts parents first; `tree` then groups
    them by player. Histories share an infostate only if they share the player's own past as well as the
    string, so a game of imperfect recall becomes the one in which players remember.
    """

    def __init__(
        self, game: pyspiel.Game, features: FeatureSource, name_of: Reader, name: str, max_nodes: int
    ) -> None:
        self.game, self.features, self.name, self.max_nodes = game, features, name, max_nodes
        self.name_of, self.players = name_of, game.num_players()
        self.has_rewards = game.get_type().reward_model == pyspiel.GameType.RewardModel.REWARDS
        self.bytes_left = BYTES_PER_NODE * max(max_nodes, 1_000_000)
        # Per node, in the order visited: its id, infostate, first child and child count.
        self.nodes, self.node_chance, self.node_earned = array("i"), array("d"), array("d")
        self.terminal_sequences, self.terminal_chance, self.payoffs = array("i"), array("d"), array("d")
        self.index: dict[tuple[int, str, int], int] = {}
        self.actions: list[list[int]] = []
        self.first = [self.players]
        self.rows = bytearray()
        self.first_node = array("i")  # of each infostate
        self.revisits: list[
            tuple[pyspiel.State, int, int, int]
        ] = []  # each with its player, infostate and node
        self.leak: list[int] = []

    def run(self) -> None:
        allocated = 1
        # The parent's state, the action from it, the node, each player's sequence, chance's reach and edge.
        stack: list[tuple[pyspiel.State, int | None, int, tuple[int, ...], float, float]]
        stack = [(self.game.new_initial_state(), None, 0, tuple(range(self.players)), 1.0, 1.0)]
        while stack:
            state, action, node, sequences, reach, edge = stack.pop()
            if action is not None:
                state = state.child(action)
            self.node_chance.append(edge)
            terminal = state.is_terminal()
            player = TERMINAL if terminal else state.current_player()
            if self.has_rewards:
                self.node_earned.append(state.player_return(player) if player >= 0 else 0.0)
            if terminal:
                self.nodes.extend((node, TERMINAL, len(self.terminal_chance), 0))
                self.terminal_sequences.extend(sequences)
                self.terminal_chance.append(reach)
                self.payoffs.extend(state.returns())
                continue
            first_child = allocated
            if player == pyspiel.PlayerId.CHANCE:
                infostate = CHANCE
                for action, chance in chance_outcomes(state, self.name, _CHANCE_TOLERANCE):
                    stack.append((state, action, allocated, sequences, reach * chance, chance))
                    allocated += 1
            else:
                infostate = self._infostate(state, node, player, sequences[player])
                before, after = sequences[:player], sequences[player + 1 :]
                for sequence, action in enumerate(self.actions[infostate], self.first[infostate]):
                    stack.append((state, action, allocated, (*before, sequence, *after), reach, 1.0))
                    allocated += 1
            self.nodes.extend((node, infostate, first_child, allocated - first_child))
            if allocated > self.max_nodes or self.bytes_left < 0:
                raise too_large(self.name, self.max_nodes)
            if len(self.revisits) == _COMPARED_AT_ONCE:
                self._look_for_leak()
        self._look_for_leak()

    def _look_for_leak(self) -> None:
        if self.revisits and not self.leak:
            states, players, infostates, nodes = zip(*self.revisits, strict=True)
            first = np.frombuffer(self.rows, np.float32).reshape(-1, self.features.size)[list(infostates)]
            for i in np.flatnonzero(rows_differ(self.features(states, players), first))[:1]:
                self.leak = [self.first_node[infostates[i]], nodes[i]]
        self.revisits.clear()

    def _infostate(self, state: pyspiel.State, node: int, player: int, parent: int) -> int:
        name, actions = self.name_of(state, player), state.legal_actions()
        infostate = self.index.setdefault((player, name, parent), len(self.index))
        if infostate == len(self.actions):
            if not actions:
                raise InputError(f"In {self.name}, player {player} has no action at {name[:80]!r}.")
            self.actions.append(actions)
            self.first_node.append(node)
            self.first.append(self.first[-1] + len(actions))
            self.rows += self.features([state], [player]).tobytes()
            self.bytes_left -= len(name) + 4 * self.features.size + self.game.num_distinct_actions()
        elif self.actions[infostate] != actions:
            raise Unsound(
                f"{self.name} offers player {player} different actions within information set {name[:80]!r}, "
                f"so it has no exact tree: the legal actions are {actions} after actions {state.history()}, "
                f"and {self.actions[infostate]} elsewhere. Let the string show all that decides them."
            )
        else:
            self.revisits.append((state, player, infostate, node))
        return infostate

    def _recollections(self, keys: list[tuple[int, str]], parents: list[int]) -> list[bytes]:
        """[I] what tells apart the infostates that share a string."""
        if len(set(keys)) == len(keys):
            return [b""] * len(keys)
        last = (np.searchsorted(self.first, parents, side="right") - 1).tolist()
        actions = [
            self.actions[i][s - self.first[i]] if i >= 0 else -1 for i, s in zip(last, parents, strict=True)
        ]
        added = []
        for text in recollections(keys, last, actions):
            added.append(text.encode())
            self.bytes_left -= len(text)
            if self.bytes_left < 0:
                raise too_large(self.name, self.max_nodes)
        return added

    def tree(self) -> Tree:
        keys, parents = [key[:2] for key in self.index], [key[2] for key in self.index]
        players, recalled = self.players, self._recollections(keys, parents)
        owner = np.array([player for player, _ in keys], dtype=np.int32)
        order = np.argsort(owner, kind="stable")
        rank = np.argsort(order).astype(np.int32)
        sizes = np.diff(self.first)
        first = np.cumsum([players, *sizes[order]]).astype(np.int32)
        shift = np.repeat(first[rank] - np.array(self.first[:-1], dtype=np.int32), sizes)
        new_sequence = np.arange(first[-1], dtype=np.int32)
        new_sequence[players:] += shift

        visited = np.array(self.nodes, dtype=np.int32).reshape(-1, 4)
        by_node = np.argsort(visited[:, 0])
        infostate, first_child, children = (visited[by_node, column] for column in (1, 2, 3))
        infostate[infostate >= 0] = rank[infostate[infostate >= 0]]

        actions = np.array([-1] * players + [a for i in order for a in self.actions[i]], dtype=np.int32)
        legal = np.zeros((len(keys), self.game.num_distinct_actions()), dtype=bool)
        legal[np.repeat(np.arange(len(keys)), sizes[order]), actions[players:]] = True
        names = [keys[i][1].encode() + recalled[i] for i in order]
        return Tree(
            node_infostate=infostate,
            node_first_child=first_child,
            node_children=children,
            node_chance=np.array(self.node_chance)[by_node],
            node_earned=np.array(self.node_earned)[by_node] if self.has_rewards else np.zeros(0),
            first_infostate=np.searchsorted(owner[order], np.arange(players + 1)).astype(np.int32),
            first_sequence=first,
            parent_sequence=new_sequence[np.array(parents, dtype=np.int32)[order]],
            sequence_action=actions,
            terminal_sequences=new_sequence[np.array(self.terminal_sequences)].reshape(-1, players),
            terminal_chance=np.array(self.terminal_chance),
            terminal_payoffs=np.array(self.payoffs).reshape(-1, players),
            features=np.frombuffer(self.rows, dtype=np.float32).reshape(-1, self.features.size)[order],
            legal=legal,
            leak=np.array(self.leak, dtype=np.int32),
            name_bytes=np.frombuffer(b"".join(names), dtype=np.uint8).copy(),
            name_ends=np.cumsum([len(name) for name in names], dtype=np.int64),
            name_recalled=np.array([len(text) for text in recalled], dtype=np.int32)[order],
        )
