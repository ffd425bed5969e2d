"""A policy maps infostates to distributions over legal actions. Every evaluation and export takes any."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyspiel

from envs.arrays import Floats
from envs.errors import InputError, require
from envs.game import Game
from envs.interop.turns import infostate_states, turn_based_state
from envs.sampling.player import Memory, Mixes, Player, Turn
from envs.sampling.survey import is_environment
from envs.simulator import Simulator
from envs.tree.states import states_at

if TYPE_CHECKING:
    from envs.interop.actor import Actor

_STATES_COMPARED = 20_000


class Policy(Player, ABC):
    """A policy for every seat of `game`. A subclass gives `probabilities`, and gets the rest."""

    which: str | None = None  # current, ema or average, if it was loaded from a run
    network: Any = None  # the torch.nn.Module that gives it, if one does

    def __init__(self, game: Game) -> None:
        self.game = game

    @abstractmethod
    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        """[len(states), actions] for whoever is to move, in the game's turn-based form. 0 where illegal."""

    def plays_on(self, simulator: Simulator) -> bool:
        # `on_simulator` counts only beside the `probabilities` that it mirrors: a subclass may differ.
        return "on_simulator" in next(
            vars(x) for x in (self, *type(self).__mro__) if "probabilities" in vars(x)
        )

    def on_simulator(self, turn: Turn, memory: Memory) -> Mixes:
        raise NotImplementedError

    def mix(self, turn: Turn, memory: Memory) -> tuple[Mixes, Memory]:
        if not self.plays_on(turn.simulator):
            return Mixes(checked_mixes(self, turn.states.tolist()), turn.at), memory
        mixes = self.on_simulator(turn, memory)
        require(
            np.isfinite(mixes.chances).all(), "The policy gives NaN or infinity. Use an earlier checkpoint."
        )
        return mixes, memory

    def strategy(self) -> Floats:
        """The probability of each sequence's last action, on the game's tree."""
        tree = self.game.tree
        rows = np.zeros(tree.legal.shape)
        for infostate, state in infostate_states(self.game):
            rows[infostate] = self.probabilities([state])[0]
        wrong = ~(np.abs((rows * tree.legal).sum(axis=1) - 1) < 1e-4) | (rows < 0).any(axis=1)
        if wrong.any():
            i = int(wrong.argmax())
            raise InputError(
                f"At player {tree.infostate_player[i]}'s infostate {tree.names[i]!r}, the policy's legal "
                f"actions have probabilities {rows[i, tree.legal[i]].tolist()}. Make them sum to 1."
            )
        _require_no_peeking(self, rows)
        return tree.from_rows(rows)

    def action_probabilities(self, state: pyspiel.State, player: int | None = None) -> dict[int, float]:
        """Legal action -> probability. Name the player where several move at once."""
        require(
            hasattr(state, "current_player"),
            f"A policy is asked at OpenSpiel's states, and was given {type(state).__name__}. "
            "For an environment's observations, use policy.to_actor().",
        )
        state = turn_based_state(self.game, state, player)
        row = self.probabilities([state])[0]
        return {action: float(row[action]) for action in state.legal_actions()}

    def act(
        self, state: pyspiel.State, player: int | None = None, *, rng: np.random.Generator | None = None
    ) -> int:
        """Draw an action."""
        mix = self.action_probabilities(state, player)
        shares = np.array(list(mix.values()), np.float64)
        if not (abs(shares.sum() - 1) < 1e-4 and shares.min() >= 0):
            raise InputError(f"After actions {state.history()}, the policy gave {mix}. Make them sum to 1.")
        return int(np.random.default_rng(rng).choice(list(mix), p=shares / shares.sum()))

    def to_openspiel(self) -> Any:
        """An `open_spiel.python.policy.Policy`."""
        from envs.interop.as_openspiel import AsOpenSpiel

        # OpenSpiel asks once per history, so one pass of a network beforehand saves thousands.
        return AsOpenSpiel(TablePolicy(self.game, self.strategy()) if self.game.has_tree else self)

    def to_bot(self, player: int, *, seed: int | None = None) -> pyspiel.Bot:
        """A `pyspiel.Bot` that plays one seat."""
        from envs.interop.as_openspiel import AsBot

        return AsBot(self, player, np.random.default_rng(seed))

    def to_actor(self, *, seed: int | None = None) -> "Actor":
        """What plays this policy in your own loop over the PettingZoo or Gymnasium environment of `game`."""
        require(
            is_environment(self.game),
            f"{self.game.name} is no environment, so it has states in place of observations. "
            "Use policy.act(state).",
        )
        from envs.interop.actor import Actor  # Gymnasium is slow to import

        return Actor(self, np.random.default_rng(seed))


class TablePolicy(Policy):
    def __init__(self, game: Game, strategy: Floats) -> None:
        super().__init__(game)
        size = game.tree.num_sequences
        require(np.shape(strategy) == (size,), f"A strategy for {game.name} has {size} entries.")
        self._strategy = np.array(strategy, dtype=np.float64)

    def strategy(self) -> Floats:
        return self._strategy.copy()

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        tree = self.game.tree
        rows = np.zeros((len(states), self.game.num_actions))
        for row, state in zip(rows, states, strict=True):
            sequences = tree.sequences(self.game.infostate_at(state))
            row[tree.sequence_action[sequences]] = self._strategy[sequences]
        return rows


class UniformPolicy(Policy):
    def strategy(self) -> Floats:
        return self.game.tree.uniform()

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        rows = np.zeros((len(states), self.game.num_actions))
        for row, state in zip(rows, states, strict=True):
            legal = state.legal_actions()
            row[legal] = 1 / len(legal)
        return rows

    def on_simulator(self, turn: Turn, memory: Memory) -> Mixes:
        legal, choices = turn.simulator.legal_columns(turn.states)
        return Mixes(legal / legal.sum(axis=1, keepdims=True), turn.at, choices)


def checked_mixes(policy: Policy, states: Sequence[pyspiel.State]) -> Floats:
    """OpenSpiel does not check that an action is legal, so a user's policy could corrupt a state."""
    rows, legal = np.asarray(policy.probabilities(states), np.float64), policy.game.features.legal(states)
    if rows.shape != legal.shape:
        raise InputError(f"The policy gave probabilities of shape {rows.shape}. Give {legal.shape}.")
    rows = rows * legal
    wrong = ~(np.abs(rows.sum(axis=1) - 1) < 1e-4) | (rows < 0).any(axis=1)
    if wrong.any():
        i = int(wrong.argmax())
        raise InputError(
            f"After actions {states[i].history()}, the policy's legal actions have probabilities "
            f"{rows[i, legal[i]].tolist()}. Make them sum to 1."
        )
    return rows


def _require_no_peeking(policy: Policy, rows: Floats) -> None:
    """A state shows every player's secrets. The table of `rows` would hide it if the policy used them."""
    tree = policy.game.tree
    nodes = np.random.default_rng(0).permutation(np.flatnonzero(tree.node_infostate >= 0))[:_STATES_COMPARED]
    for node, state in states_at(policy.game.spiel, tree, nodes):
        i = int(tree.node_infostate[node])
        if not np.abs(rows[i] - np.asarray(policy.probabilities([state])[0]))[tree.legal[i]].max() < 1e-4:
            raise InputError(
                f"The policy gives different answers within player {tree.infostate_player[i]}'s infostate "
                f"{tree.names[i]!r}. Let it use only what that player knows, and return its probabilities "
                "in place of drawing from them."
            )
