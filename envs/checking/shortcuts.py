"""Whether the shortcuts that a user offers, a simulator and symmetries, agree with the game itself."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyspiel
from numpy.typing import NDArray

from envs.arrays import Integers, Singles
from envs.checking.lines import Line, after
from envs.errors import Unsound
from envs.inputs.features import Features
from envs.inputs.symmetries import Symmetries
from envs.simulator import CHANCE, ENDED, Simulator, States
from envs.tree.compiler import rows_differ

_MOST_STATES, _MOST_MOVES, _MOST_TRIES = 300, 200, 2_000


class Batches:
    """The game plays a simulator's states one at a time, and training plays many at once."""

    def __init__(self, simulator: Simulator, name: str) -> None:
        self._simulator, self._name = simulator, name
        self._met: dict[Line, tuple[States, int]] = {}  # each with a move that can be made there

    def visit(self, line: Line, state: pyspiel.State, is_last: bool) -> None:
        if len(state.rows) and len(self._met) < _MOST_STATES:
            moves = state.legal_actions() or [0]
            self._met[line] = state.rows.copy(), moves[len(self._met) % len(moves)]

    def compare(self) -> None:
        simulator, lines = self._simulator, np.fromiter(self._met, object)
        states, moves = (
            np.concatenate([np.atleast_1d(x) for x in part]) for part in zip(*self._met.values(), strict=True)
        )
        deals = np.array([line[: len(simulator.deal_sizes)] for line in lines], np.int64)
        self._require_same("player", simulator.player, lines, states)
        mover = simulator.player(states)

        def step(states: States, actions: Integers) -> States:
            simulator.step(states := states.copy(), actions)
            return states

        for name, method, wanted, arguments in (
            ("start", simulator.start, np.ones(len(deals), bool), [deals]),
            ("legal", simulator.legal, mover >= 0, [states]),
            ("encode", simulator.encode, mover >= 0, [states, mover]),
            ("chances", simulator.chances, mover == CHANCE, [states]),
            ("step", step, mover != ENDED, [states, moves]),
            ("returns", simulator.returns, (mover == ENDED) | simulator.has_rewards, [states]),
        ):
            self._require_same(name, method, lines[wanted], *(each[wanted] for each in arguments))

    def _require_same(
        self, name: str, method: Callable[..., Any], lines: NDArray[Any], *arguments: Any
    ) -> None:
        together = method(*arguments) if len(lines) else ()
        for i, line in enumerate(lines):
            alone = method(*(each[i : i + 1] for each in arguments))[0]
            if len(together) != len(lines) or not np.allclose(together[i], alone):
                raise Unsound(
                    f"In {self._name}, `{name}` gives another result for the state {after(line)} when it is "
                    "among others than alone. Let each row depend on that row only."
                )


class _Seen(NamedTuple):
    mover: int
    legal: list[int]
    numbers: Singles  # the tensor, or at the end the returns


class Mirrors:
    """Each line must have an image. A symmetry does not say where chance outcomes go, so those are sought."""

    def __init__(self, game: pyspiel.Game, features: Features, symmetries: Symmetries, name: str) -> None:
        self._game, self._features, self._symmetries, self._name = game, features, symmetries, name
        self._seen: list[_Seen] = []
        self._tries = self._reached = 0

    def visit(self, line: Line, state: pyspiel.State, is_last: bool) -> None:
        self._seen[len(line) :] = [self._look(state)]
        for actions, tensor in zip(*self._symmetries[:2], strict=True) if is_last else ():
            self._tries = self._reached = 0
            if not self._has_image(self._game.new_initial_state(), line[:_MOST_MOVES], 0, actions, tensor):
                raise Unsound(
                    f"In {self._name}, the symmetry with the actions {actions.tolist()!s:.80} does not hold "
                    f"{after(line[: self._reached])}: its image has another tensor, other legal actions or "
                    "other returns. Correct it, or drop it."
                )

    def _look(self, state: pyspiel.State) -> _Seen:
        if (mover := int(state.current_player())) >= 0:
            return _Seen(mover, state.legal_actions(), self._features([state])[0, self._features.offset :])
        return _Seen(mover, [], np.array(state.returns() if state.is_terminal() else [], np.float32))

    def _has_image(
        self, state: pyspiel.State, line: Line, depth: int, actions: Integers, tensor: Integers
    ) -> bool:
        """Also true once the search has given up."""
        wanted, found = self._seen[depth], self._look(state)
        self._tries, self._reached = self._tries + 1, max(self._reached, depth)
        if (found.mover, sorted(found.legal)) != (wanted.mover, sorted(actions[wanted.legal].tolist())):
            return False
        if rows_differ(found.numbers[tensor] if found.mover >= 0 else found.numbers, wanted.numbers):
            return False
        if depth == len(line) or self._tries > _MOST_TRIES:
            return True
        moves = [actions[line[depth]]] if found.mover >= 0 else state.legal_actions()
        moves.sort(key=lambda move: move != line[depth])
        return any(self._has_image(state.child(move), line, depth + 1, actions, tensor) for move in moves)
