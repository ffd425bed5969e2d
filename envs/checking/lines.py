"""Lines of play to check a game on."""

import random
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pyspiel

from envs.errors import InputError
from envs.tree.spiel.chance import chance_outcomes

Line = tuple[int, ...]  # actions and chance outcomes, from the start
Visitor = Callable[[Line, pyspiel.State, bool], None]  # also told whether the state is its line's last

_LONGEST = 2_000


class Effort(NamedTuple):
    """The first of these to run out ends a check, though never within a line."""

    lines: int
    moves: int
    seconds: float


QUICK, THOROUGH = Effort(100, 1_000, 0.5), Effort(3_000, 20_000, 1.5)


def play_lines(game: pyspiel.Game, name: str, effort: Effort, visit: Visitor) -> None:
    """Shows `visit` each state of each line.

    Every other line follows an earlier one but for one move. If a player does not see that move, the two
    then meet in an infostate, which in a large game two random lines never would.
    """
    rng, moves, deadline = random.Random(0), 0, time.process_time() + effort.seconds
    played: list[Line] = []
    while len(played) < effort.lines and moves < effort.moves and time.process_time() < deadline:
        model = dict(enumerate(rng.choice(played))) if len(played) % 2 else {}
        changed = rng.randrange(len(model) or 1)
        state, line = game.new_initial_state(), Line()
        try:
            while not state.is_terminal() and len(line) < _LONGEST:
                visit(line, state, False)
                actions, move = _options(state, name), model.get(len(line), -1)
                if move not in actions or len(line) == changed:
                    move = rng.choice([action for action in actions if action != move] or actions)
                line = (*line, move)
                state.apply_action(move)
            visit(line, state, True)
        except Exception as error:
            if not isinstance(error, InputError):
                error.add_note(f"That was in {name}, {after(line)}.")
            raise
        played.append(line)
        moves += len(line)


def _options(state: pyspiel.State, name: str) -> list[int]:
    """The moves that can come next. Raises `InputError` if there is none, or if the chances are wrong."""
    if state.is_chance_node():
        return [int(action) for action, chance in chance_outcomes(state, name) if chance > 0]
    actions: list[int] = state.legal_actions()
    if not actions:
        raise InputError(
            f"In {name}, there is no action {after(state.history())}, though the game is not over. "
            "Give that state a legal action, or make it terminal."
        )
    return actions


def after(line: Sequence[int]) -> str:
    """Where a line leads, for a message."""
    return f"after actions {list(line)}"
