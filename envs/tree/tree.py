"""A game as flat arrays: nodes for sampling, and the sequence form for exact work."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Floats, Indices, Integers, Mask, Singles

CHANCE = -1
TERMINAL = -2


@dataclass(frozen=True, eq=False)
class Tree:
    """N nodes, Z terminals, I infostates, S sequences, P players, A actions, F features.

    Sequence p < P is player p's empty sequence; every other sequence is an (infostate, action) pair.
    Infostates are grouped by player, and within a player parents come first. So one forward loop gives
    reaches and one backward loop gives values.

    Recall is perfect. Where the game itself lets a player forget, several infostates share its string.

    A *strategy* is a float64[S] of action probabilities for all players, with 1 at the empty sequences.
    """

    # Node 0 is the root. Children are contiguous, follow their parent, and are ordered as its sequences.
    node_infostate: Indices  # [N] the infostate, or CHANCE or TERMINAL
    node_first_child: Indices  # [N] at a terminal: its row in the terminal arrays
    node_children: Indices  # [N] how many
    node_chance: Floats  # [N] the probability of the chance outcome that leads here, else 1
    node_earned: Floats  # [N] the acting player's return so far; empty if rewards come only at the end

    first_infostate: Indices  # [P + 1] player p owns first_infostate[p]:first_infostate[p + 1]
    first_sequence: Indices  # [I + 1] infostate i owns first_sequence[i]:first_sequence[i + 1]
    parent_sequence: Indices  # [I] the player's own last sequence before the infostate
    sequence_action: Indices  # [S] OpenSpiel's action id; -1 at the empty sequences

    terminal_sequences: Indices  # [Z, P] each player's last sequence
    terminal_chance: Floats  # [Z] chance's reach
    terminal_payoffs: Floats  # [Z, P]

    features: Singles  # [I, F]
    legal: Mask  # [I, A]
    leak: Indices  # two nodes of one infostate whose features differ; empty if there are none
    name_bytes: NDArray[np.uint8]  # the information-state strings, joined, in UTF-8
    name_ends: Integers  # [I] where each ends in name_bytes
    name_recalled: Indices  # [I] how many of a name's last bytes tell of a past that the game forgets

    @property
    def num_players(self) -> int:
        return len(self.first_infostate) - 1

    @property
    def num_infostates(self) -> int:
        return len(self.parent_sequence)

    @property
    def num_sequences(self) -> int:
        return len(self.sequence_action)

    @property
    def num_nodes(self) -> int:
        return len(self.node_infostate)

    @cached_property
    def node_parent(self) -> Indices:
        """[N], 0 at the root. Every other node is a child, and children are contiguous."""
        by_first_child = np.argsort(self.node_first_child)
        return np.append(0, by_first_child.repeat(self.node_children[by_first_child])).astype(np.int32)

    @cached_property
    def infostate_player(self) -> Indices:
        """[I]"""
        return np.repeat(np.arange(self.num_players, dtype=np.int32), np.diff(self.first_infostate))

    @cached_property
    def sequence_infostate(self) -> Indices:
        """[S], -1 at the empty sequences."""
        counts = np.diff(self.first_sequence, prepend=0)
        return np.repeat(np.arange(-1, self.num_infostates, dtype=np.int32), counts)

    @cached_property
    def names(self) -> list[str]:
        """OpenSpiel's string of each infostate, then any past that it forgets. Players may share a name."""
        text, ends = self.name_bytes.tobytes(), self.name_ends.tolist()
        return [text[start:end].decode() for start, end in zip([0, *ends], ends, strict=False)]

    @cached_property
    def index(self) -> dict[tuple[int, str], int]:
        """(player, name) -> infostate."""
        return {key: i for i, key in enumerate(zip(self.infostate_player.tolist(), self.names, strict=True))}

    @cached_property
    def by_string(self) -> dict[tuple[int, str], list[int]]:
        """(player, OpenSpiel's string) -> its infostates: one, unless the game forgets."""
        found: dict[tuple[int, str], list[int]] = {}
        text = self.name_bytes.tobytes()
        starts, ends = [0, *self.name_ends.tolist()], (self.name_ends - self.name_recalled).tolist()
        for i, (player, start, end) in enumerate(
            zip(self.infostate_player.tolist(), starts, ends, strict=False)
        ):
            found.setdefault((player, text[start:end].decode()), []).append(i)
        return found

    @cached_property
    def forgets(self) -> bool:
        """Whether the game has imperfect recall, so that this is the tree of its remembering form."""
        return bool(self.name_recalled.any())

    def sequences(self, infostate: int) -> slice:
        return slice(int(self.first_sequence[infostate]), int(self.first_sequence[infostate + 1]))

    def player_sequences(self, player: int) -> slice:
        """A player's sequences, without the empty one."""
        start, end = self.first_sequence[self.first_infostate[player : player + 2]]
        return slice(int(start), int(end))

    def uniform(self) -> Floats:
        return self.normalize(np.ones(self.num_sequences))

    def normalize(self, weights: Floats) -> Floats:
        """The strategy proportional to non-negative `weights` [S]; uniform where they are all 0."""
        owner = self.sequence_infostate[self.num_players :]
        weights = weights[self.num_players :]
        total = np.bincount(owner, weights, self.num_infostates)[owner]
        strategy = np.ones(self.num_sequences)
        strategy[self.num_players :] /= np.diff(self.first_sequence)[owner]
        np.divide(weights, total, out=strategy[self.num_players :], where=total > 0)
        return strategy

    def from_rows(self, rows: NDArray[np.floating]) -> Floats:
        """The strategy of a table [I, A], renormalised in float64."""
        weights = np.ones(self.num_sequences)
        real = slice(self.num_players, None)
        weights[real] = rows[self.sequence_infostate[real], self.sequence_action[real]]
        return self.normalize(weights)

    def to_rows(self, per_sequence: Floats) -> Floats:
        """A vector [S] as a table [I, A], with 0 at illegal actions."""
        rows = np.zeros(self.legal.shape)
        real = slice(self.num_players, None)
        rows[self.sequence_infostate[real], self.sequence_action[real]] = per_sequence[real]
        return rows
