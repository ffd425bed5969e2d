"""Whether a line of play always goes the same way, as the tree and the samplers assume.

It does not if the game draws random numbers outside its chance nodes, or if its states share something that
play changes. Only what the states show is judged, so a cache, or a table that they all read, is no fault.
"""

import random
import time
from collections.abc import Callable, Iterator
from itertools import islice

import pyspiel

from envs.checking.lines import QUICK, THOROUGH, Effort, Line, after, play_lines
from envs.checking.outside import Outside
from envs.errors import Unsound
from envs.inputs.features import Features
from envs.tree.spiel.infostates import declares_sampling, infostate_namer

View = dict[str, str]  # what a state shows, by the words for it in a message

_FIRST_LOOK = Effort(4, 200, 0.2)
_REMAKES, _REMAKING_SECONDS = 20, 0.3
_MAY_BE_DRAWN = ("returns", "tensor")  # anew at each reading, in a game that declares sampled chance


def replay_fault(
    game: pyspiel.Game, name: str, effort: Effort = QUICK, remake: Callable[[], pyspiel.Game] | None = None
) -> str | None:
    """`game` is turn-based, and `remake` makes it again."""
    replays = _Replays(game, name)
    try:
        # States that share their moves may not survive the trials by which the strings and tensors are found.
        play_lines(game, name, _FIRST_LOOK, replays.visit)
        replays.read_players_too()
        play_lines(game, name, effort, replays.visit)
        if effort is QUICK and replays.repeats and replays.outside.has_drawn():  # a draw may seldom matter
            play_lines(game, name, THOROUGH, replays.visit)
        if remake and replays.repeats:
            replays.compare_remade(remake)
    except Unsound as fault:
        return str(fault)
    return None


class _Replays:
    def __init__(self, game: pyspiel.Game, name: str) -> None:
        self._game, self._name, self._samples = game, name, declares_sampling(game)
        self._has_rewards = game.get_type().reward_model == pyspiel.GameType.RewardModel.REWARDS
        self._readers: dict[str, Callable[[pyspiel.State], object]] = {}
        self._lines: dict[Line, list[View]] = {}
        self._views: list[View] = []  # of the line under way
        self._rng = random.Random(0)
        self.outside = Outside(game)
        self.repeats = True  # until a game that declares sampled chance is seen to sample

    def read_players_too(self) -> None:
        features, string = Features(self._game), infostate_namer(self._game)
        if string:
            self._readers["string"] = lambda state: string(state, state.current_player())
        self._readers["tensor"] = lambda state: hash(features([state]).tobytes())
        self._lines.clear()

    def visit(self, line: Line, state: pyspiel.State, is_last: bool) -> None:
        self._views = [*self._views[: len(line)], self._view(state)]
        if self._samples and self._is_disturbed(state, self._views[-1]):
            raise self._sharing(f"{after(line)}, a state changes when another one is played")
        if is_last:
            self._replay(line, self._views)

    def compare_remade(self, remake: Callable[[], pyspiel.Game]) -> None:
        """A deal that is drawn when the game is made would be the same in every episode."""
        deadline = time.process_time() + _REMAKING_SECONDS
        for _ in range(_REMAKES):
            again = remake()
            for line, views in islice(self._lines.items(), _REMAKES):
                if difference := self._difference(line, views, _alone(again, line)):
                    raise Unsound(
                        f"{self._name} hides chance in its making, and is another game each time: "
                        f"{difference}. Deal at a chance node, or give a fixed seed to what draws the rules."
                    )
            if time.process_time() > deadline:
                return

    def _replay(self, line: Line, views: list[View]) -> None:
        def unrepeated() -> str | None:
            return self._difference(line, views, _alone(self._game, line))

        is_new, self._lines[line] = line not in self._lines, views
        if self._samples:
            self.repeats = self.repeats and not unrepeated()
        elif difference := unrepeated():
            shares = self.outside.changed() and not self.outside.has_drawn()
            raise self._sharing(difference) if shares else self._hiding(difference)
        elif is_new:
            for by_copies in (False, True):
                if difference := self._difference(line, views, self._in_company(line, by_copies)):
                    is_luck = self.outside.has_drawn() or any(unrepeated() for _ in range(50))
                    raise self._hiding(difference) if is_luck else self._sharing(difference)

    def _hiding(self, difference: str) -> Unsound:
        return Unsound(
            f"{self._name} hides chance: {difference}. Leave every random draw to a chance node, or declare "
            "ChanceMode.SAMPLED_STOCHASTIC to train without exact figures."
        )

    def _sharing(self, difference: str) -> Unsound:
        thing = ", ".join(f"`{name}`" for name in self.outside.changed()) or "something that play changes"
        return Unsound(
            f"The states of {self._name} share {thing} with each other or with the game: {difference}. "
            "Give each state its own copy, in an attribute that its __init__ sets."
        )

    def _view(self, state: pyspiel.State) -> View:
        over = state.is_terminal()
        shown: dict[str, object] = {"player to move": None if over else int(state.current_player())}
        if over or self._has_rewards:
            shown["returns"] = [float(f"{x:.12g}") + 0.0 for x in state.returns()]
        if not over and state.is_chance_node():
            shown["chance outcomes"] = [(int(x), float(f"{p:.12g}")) for x, p in state.chance_outcomes()]
        elif not over:
            shown["legal actions"] = state.legal_actions()
            shown |= {aspect: read(state) for aspect, read in self._readers.items()}
        return {aspect: repr(value) for aspect, value in shown.items()}

    def _difference(self, line: Line, views: list[View], states: Iterator[pyspiel.State]) -> str | None:
        for depth, expected in enumerate(views):
            try:
                found = self._view(next(states))
            except Exception as error:  # the same line has been played without one
                return f"{after(line[:depth])}, it raises {error!r:.80} one time and not another"
            for aspect, value in expected.items():
                if (other := found.get(aspect)) != value:
                    both = "" if aspect == "tensor" else f" ({value:.60}, then {other!s:.60})"
                    return f"{after(line[:depth])}, the {aspect} can differ{both}"
        return None

    def _in_company(self, line: Line, by_copies: bool) -> Iterator[pyspiel.State]:
        """The line's states, while others are made, copied and played as in a batch or a walk of the tree."""
        state = root = self._game.new_initial_state()  # noqa: F841 (copies may point into it)
        rival = self._game.new_initial_state()
        yield state
        for action in line:
            rival = self._game.new_initial_state() if rival.is_terminal() else self._moved(rival)
            if by_copies:
                self._moved(state.clone())
                state = state.clone()
            state.apply_action(action)
            yield state

    def _is_disturbed(self, state: pyspiel.State, view: View) -> bool:
        rival = self._game.new_initial_state()
        if not rival.is_terminal():
            self._moved(rival)
        return any(x != view.get(key) for key, x in self._view(state).items() if key not in _MAY_BE_DRAWN)

    def _moved(self, state: pyspiel.State) -> pyspiel.State:
        state.apply_action(self._rng.choice(state.legal_actions()))
        return state


def _alone(game: pyspiel.Game, line: Line) -> Iterator[pyspiel.State]:
    yield (state := game.new_initial_state())
    for action in line:
        state.apply_action(action)
        yield state
