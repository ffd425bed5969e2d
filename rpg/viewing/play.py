"""A person against a policy, in the terminal. Nothing is printed that the person's seat may not know."""

import itertools
import math
import re
import statistics
import textwrap
from collections.abc import Mapping

import numpy as np
import pyspiel

from envs.catalog.definition import EXPLICIT_SUFFIXES
from envs.errors import require, suggest
from envs.game import Game, GameLike
from envs.interop.episode import Episode
from envs.sampling.lineup import open_seats
from envs.sampling.player import Player
from envs.tree.spiel.infostates import Reader, has_perfect_information, reader
from envs.tree.spiel.quirks import action_name, state_text
from envs.tree.tree import CHANCE
from rpg.players.loading import PolicyLike, load_player
from rpg.runs.code import Code, opens_runs
from rpg.viewing.displays.display import Display, text
from rpg.viewing.displays.table import display_for
from rpg.viewing.displays.terminal import as_text
from rpg.viewing.moves import EARLIER, KnownMoves, Move

_QUIT = ("q", "quit", "exit")


class _Quit(Exception):
    """The person has left."""


@opens_runs
def play(
    policy: PolicyLike,
    *,
    game: GameLike | None = None,
    which: str = "final",
    seat: int | None = None,
    episodes: int | None = None,
    seed: int | None = None,
    network: Code | None = None,
    agent: Code | None = None,
    trust_code: bool = False,
) -> list[float]:
    """Play until the person quits or `episodes` are done. Returns their payoff in each finished episode."""
    require(episodes is None or episodes > 0, f"--episodes is {episodes}. Give 1 or more.")
    require(seed is None or seed >= 0, f"--seed is {seed}. Give 0 or more.")
    opponent = load_player(policy, game, which)
    seats = open_seats(opponent)
    require(seat is None or seat in seats, f"--seat is {seat}. Give a seat from {seats[0]} to {seats[-1]}.")
    table = _Table(opponent, np.random.default_rng(seed))
    _say(f"{opponent.game.name}: type an action's name, its first letters or its number. Type quit to leave.")
    if opponent.game.recall_note:
        _say("This game has imperfect recall, but you are shown all that you saw and did, as a responder is.")
    payoffs: list[float] = []
    try:
        for episode in itertools.count() if episodes is None else range(episodes):
            mine = seats[episode % len(seats)] if seat is None else seat
            _say(f"\n=== Episode {episode + 1}: you are player {mine} ===")
            payoff, decided = table.play_episode(mine)
            payoffs.append(payoff)
            _say(f"Your payoff: {_amount(payoff)}. Score: {_score(payoffs)}.")
            if not decided and episodes is None:  # else a seat without moves would never get to quit
                _read_or_quit("You had no move. Press Enter to go on> ")
    except _Quit:
        pass
    finally:
        _say(f"\nFinal score: {_score(payoffs)}{_mean(payoffs)}.")
    return payoffs


class _Table:
    def __init__(self, opponent: Player, rng: np.random.Generator) -> None:
        self._opponent, self._game, self._rng = opponent, opponent.game, rng
        self._display = display_for(self._game)
        self._known = KnownMoves(self._game) if self._display is None and self._game.has_tree else None
        self._describe = _describer(self._game)

    def play_episode(self, seat: int) -> tuple[float, bool]:
        """The person's payoff, and whether they had anything to decide."""
        game, decided = self._game, False
        episode = Episode(
            game, self._rng, {x: each for x, each in self._opponent.seated.items() if x != seat}
        )
        state, self._last_sequence = episode.state, seat  # the seat's empty sequence
        while not state.is_terminal():
            episode.act(self._decide(state, seat))
            decided = True
        payoff = float(state.returns()[seat]) + 0.0  # no "-0"
        _say("\nThe episode is over.")
        if self._display:
            _show_display(self._display, state, seat)
        elif game.definition.format not in EXPLICIT_SUFFIXES:  # a file describes only a player's own turns
            _say(_shown(self._describe(state, seat)))
        if self._known:
            _show_moves(self._known.at_end(seat, self._last_sequence, payoff), seat)
        return payoff, decided

    def _decide(self, state: pyspiel.State, seat: int) -> int:
        legal = state.legal_actions()
        names = {action: action_name(state, seat, action) for action in legal}
        _say("")
        if self._display:
            _show_display(self._display, state, seat)
            return _ask({action: self._display.action(state, action) for action in legal}, names)
        _say(_shown(self._describe(state, seat)))
        if self._known is None:
            return _ask(names, names)
        infostate = self._game.infostate_at(state)
        _show_moves(self._known.at_infostate(infostate), seat)
        action = _ask(names, names)
        self._last_sequence = self._game.tree.sequences(infostate).start + legal.index(action)
        return action


def _describer(game: Game) -> Reader:
    """The game's own account of what a seat knows. Where nothing is hidden, the board reads best."""
    open_play, kind = has_perfect_information(game.spiel), game.spiel.get_type()
    methods = ["information_state_string", "observation_string"][:: -1 if open_play else 1]
    declared = [method for method in methods if getattr(kind, f"provides_{method}")]
    for method in declared if open_play else [*declared, *methods]:
        if read := reader(game.spiel, method):
            return read
    if open_play:
        return lambda state, seat: state_text(state)
    if game.features.source == "hashed string" and game.infostate_name:
        return game.infostate_name
    return lambda state, seat: " ".join(f"{x:g}" for x in game.features([state], [seat])[0])


def _shown(seen: str) -> str:
    seen = seen.strip("\n")
    return f"You see:\n{textwrap.indent(seen, '  ')}" if "\n" in seen else f"You see: {seen}"


def _show_display(display: Display, state: pyspiel.State, seat: int) -> None:
    rows = display.rows(state, seat)
    if moves := display.moves(state, seat):
        said = ((name or "") if mover == CHANCE else _move(mover, name, seat) for mover, name in moves)
        rows.append(text("Moves", " | ".join(said)))
    _say(as_text(rows, max(len("Actions"), *(len(row.label) for row in rows)) + 2))


def _show_moves(moves: list[Move], seat: int) -> None:
    if any(move.mover != EARLIER for move in moves):
        _say(f"Moves:   {' | '.join(_move(*move, seat) for move in moves)}")


def _move(mover: int, name: str | None, seat: int) -> str:
    who = {seat: "you", CHANCE: "chance"}.get(mover, f"player {mover}")
    return "..." if mover == EARLIER else f"{who}: {'(hidden)' if name is None else name}"


def _ask(names: Mapping[int, str], games_names: Mapping[int, str]) -> int:
    """Asks until the answer picks one of the actions. The game's own names serve too, though not shown."""
    # Where names end in numbers, a bare number must not mean two things: "Bid: 1" may have the id 0.
    mark = "#" if any(_last_word(name).isdecimal() for name in names.values()) else ""
    items = {action: f"[{mark}{action}] {name}" for action, name in names.items()}
    _say(f"Actions: {'  '.join(items.values())}")
    while True:
        answer = _read("> ")
        meant = _exact_matches(answer, names, mark) or _exact_matches(answer, games_names, mark)
        if not meant and answer.lower() in _QUIT:
            raise _Quit
        meant = meant or _partial_matches(answer, names) or _partial_matches(answer, games_names)
        if len(meant) == 1:
            return meant[0]
        if meant:
            _say(f"That could be {' or '.join(items[action] for action in meant)}. Try again.")
        else:
            hint = suggest(answer, [name.lower() for name in names.values()])
            _say(f"{answer!r} is not an action here.{hint} Try again, or type quit.")


def _exact_matches(answer: str, names: Mapping[int, str], mark: str) -> list[int]:
    return (
        [action for action in names if answer in (f"#{action}", f"{mark}{action}")]
        or [action for action, name in names.items() if answer and answer == name.strip()]
        or [action for action, name in names.items() if answer and answer.lower() == name.strip().lower()]
    )


def _partial_matches(answer: str, names: Mapping[int, str]) -> list[int]:
    """A name's first letters. A number stands only for a name that ends in it, as 3 does for "Bid: 3"."""
    if answer.isdecimal():
        return [action for action, name in names.items() if _last_word(name) == answer]
    return [a for a, name in names.items() if answer and name.strip().lower().startswith(answer.lower())]


def _last_word(name: str) -> str:
    return re.split(r"[\s:]", name.strip())[-1]


def _read(prompt: str) -> str:
    try:
        return input(prompt).strip()
    except EOFError:
        raise _Quit from None


def _read_or_quit(prompt: str) -> None:
    if _read(prompt).lower() in _QUIT:
        raise _Quit


def _say(words: str) -> None:
    """Control characters in a game's labels are spelled out, so that they cannot drive the terminal."""
    print("".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in words))


def _amount(payoff: float) -> str:
    """Six digits, or as many more as it takes to lose no chip."""
    return f"{round(payoff, 2):+.15g}" if abs(payoff) >= 10_000 else f"{payoff:+g}"


def _score(payoffs: list[float]) -> str:
    return f"{_amount(math.fsum(payoffs))} after {len(payoffs)} episode{'' if len(payoffs) == 1 else 's'}"


def _mean(payoffs: list[float]) -> str:
    if len(payoffs) < 2:
        return ""
    error = statistics.stdev(payoffs) / math.sqrt(len(payoffs))
    return f", {statistics.fmean(payoffs):+.3g} each (standard error {error:.2g})"
