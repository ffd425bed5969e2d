"""OpenSpiel's bots as players. A bot may remember its episode, so each that is under way needs a clone."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyspiel

from envs.arrays import Integers
from envs.errors import require
from envs.game import Game
from envs.interop.episode import legal_action
from envs.sampling.draws import derive_seed
from envs.sampling.player import Mixes, Player, Turn
from envs.simulator import side_by_side
from envs.tree.spiel.infostates import declares_sampling, first_decisions, has_perfect_information
from envs.tree.spiel.quirks import attempt, quietly
from rpg.players.decisions import some_decisions

_EXPLORATION = 1.0  # UCT's constant, as a share of the payoff range
_TREE_MEGABYTES = 2_000
_SIDE_BY_SIDE = 256


@dataclass
class _Following:
    """A bot in an episode."""

    bot: pyspiel.Bot
    joint: dict[int, int] = field(default_factory=dict)  # the part of a simultaneous move made so far
    has_moved: bool = False  # whether the move that it is told of next is its own


class _Table(NamedTuple):
    bot: pyspiel.Bot
    following: dict[int, _Following]  # by an episode's place among those that are played side by side
    episodes: dict[int, int]  # the one in each place


class Bot(Player):
    """`bot` plays `seats`. If `make` made it for one, the player can be pickled, and takes its seeds."""

    def __init__(
        self, game: Game, bot: pyspiel.Bot, seats: list[int], make: Callable[..., Any] | None = None
    ) -> None:
        self.game, self.bot, self._seats, self._make = game, bot, seats, make
        self.is_a_policy = _tells_its_policy(bot, game)
        self.listens = not self.is_a_policy
        # Clones would all draw the same numbers. But where moves take turns, the bots that draw are policies.
        can_be_cloned = type(bot) is pyspiel.Bot and bot.is_clonable() and game.spiel is game.original
        self.at_once: int = _SIDE_BY_SIDE if self.is_a_policy or can_be_cloned else 1

    def __reduce__(self) -> tuple[Any, ...]:
        if self._make:
            return made_bot, (self.game, self._make, self._seats[0])
        return Bot, (self.game, self.bot, self._seats)

    @property
    def seated(self) -> dict[int, Player]:
        return dict.fromkeys(self._seats, self)

    def told_policy(self, state: pyspiel.State) -> dict[int, float]:
        return _told(self.bot, state)

    def start(self, episodes: int, seed: int) -> _Table:
        if self._make and takes_seed(self._make):
            return _Table(self._make(self._seats[0], seed=derive_seed(seed, self._seats[0]) % 2**31), {}, {})
        return _Table(self.bot, {}, {})

    def mix(self, turn: Turn, memory: _Table) -> tuple[Mixes, _Table]:
        mixes = [self._mix(state, episode, memory) for state, episode in _each(turn)]
        filled, choices = side_by_side(np.array([*chain(*mixes)]), np.array(list(map(len, mixes))))
        chances = np.zeros(filled.shape)
        chances[filled] = [share for mix in mixes for share in mix.values()]
        return Mixes(chances / chances.sum(axis=1, keepdims=True), np.arange(len(mixes)), choices), memory

    def _mix(self, state: pyspiel.State, episode: int, memory: _Table) -> dict[int, float]:
        if self.is_a_policy:
            mix: Iterable[tuple[object, float]] = _told(memory.bot, state).items()
        else:
            own = self._in_episode(episode, memory)
            mix, own.has_moved = [(own.bot.step(self._shown(state)), 1.0)], True
        fix = "Give a bot made for this game and seat"
        return dict(sorted((legal_action(state, action, "The bot's action", fix), x) for action, x in mix))

    def observe(self, turn: Turn, actions: Integers, memory: _Table) -> _Table:
        for (state, episode), action in (
            zip(_each(turn), actions.tolist(), strict=True) if self.listens else ()
        ):
            own, seat, shown = self._in_episode(episode, memory), state.current_player(), self._shown(state)
            if shown is not state and shown.is_simultaneous_node():
                own.joint[seat], seats = action, range(self.game.num_players)
                if all(each in own.joint or not shown.legal_actions(each) for each in seats):
                    own.bot.inform_actions(shown, [own.joint.pop(each, 0) for each in seats])
            elif not own.has_moved:
                own.bot.inform_action(shown, seat, action)
            own.has_moved = False
        return memory

    def _in_episode(self, episode: int, memory: _Table) -> _Following:
        if memory.episodes.get(place := episode % self.at_once) != episode:
            bot = memory.bot.clone() if place else memory.bot
            memory.episodes[place], memory.following[place] = episode, _Following(bot)
            bot.restart()
        return memory.following[place]

    def _shown(self, state: pyspiel.State) -> pyspiel.State:
        """Bots are written for the game as it is, and not for its turn-based form."""
        return state if self.game.spiel is self.game.original else state.simultaneous_game_state()


def _each(turn: Turn) -> Iterator[tuple[pyspiel.State, int]]:
    """Each episode's state and number."""
    return zip(turn.states[turn.at].tolist(), turn.episode.tolist(), strict=True)


def _tells_its_policy(bot: pyspiel.Bot, game: Game) -> bool:
    """Then our draws take the place of its own, which a resumed run could not repeat."""
    from envs.interop.as_openspiel import AsBot  # OpenSpiel's Python modules are slow to import

    if type(bot) not in (pyspiel.Bot, AsBot) or not bot.provides_policy() or game.spiel is not game.original:
        return False
    root = game.spiel.new_initial_state()
    return bool(attempt(game.spiel, lambda: bot.restart_at(root) or True))  # one with a memory may not


def _told(bot: pyspiel.Bot, state: pyspiel.State) -> dict[int, float]:
    bot.restart_at(state)
    return {action: share for action, share in bot.get_policy(state) if share}


def made_bot(game: Game, make: Callable[..., Any], seat: int) -> Bot:
    return Bot(game, made_for_seat(make, seat), [seat], make)


def made_for_seat(make: Callable[..., Any], seat: int) -> Any:
    return make(seat, seed=seat) if takes_seed(make) else make(seat)


def takes_seed(make: Callable[..., Any]) -> bool:
    """A seed that has a default is the caller's own choice."""
    try:
        seed = inspect.signature(make).parameters.get("seed")
    except ValueError:  # a function in C++
        return False
    return seed is not None and seed.default is seed.empty


def can_sit(bot: pyspiel.Bot, game: Game, seat: int) -> bool:
    """Most bots are made for one seat, and one in C++ crashes the process if it must move for another.

    It does not tell its seat, but it offers no action at another's turn, or raises.
    """
    if hasattr(bot, "player_id"):
        return bool((bot.player_id() if callable(bot.player_id) else bot.player_id) == seat)
    if type(bot) is not pyspiel.Bot or not bot.provides_policy() or game.spiel is not game.original:
        return True
    for state in some_decisions(game, 1)[seat][:1]:
        with quietly():
            try:
                bot.restart_at(state)
            except pyspiel.SpielError:  # it is optional
                bot.restart()
        return bool(attempt(game.spiel, bot.get_policy, state))
    return True


def search_maker(name: str, simulations: int, game: Game) -> Callable[..., pyspiel.Bot]:
    """Of OpenSpiel's `mcts` or `ismcts`, with one random playout for each simulation."""
    spiel, other = game.spiel, "Choose another player"
    require(simulations > 1, f"{name}:1 would try no move. Give it 2 simulations or more.")
    require(
        not declares_sampling(spiel), f"{name} cannot search {game.name}, which hides its chance. {other}."
    )
    if name == "mcts":
        require(
            has_perfect_information(spiel),
            f"mcts would see what {game.name} hides from its players. Use ismcts:{simulations}.",
        )
        is_paid_at_end = spiel.get_type().reward_model == pyspiel.GameType.RewardModel.TERMINAL
        require(
            is_paid_at_end, f"OpenSpiel's mcts takes no rewards along the way, as in {game.name}. {other}."
        )
    else:
        require(
            not has_perfect_information(spiel) and attempt(spiel, _resample, next(first_decisions(spiel))),
            f"ismcts needs information-state strings and resample_from_infostate, which {game.name} lacks. "
            f"{f'Use mcts:{simulations}' if has_perfect_information(spiel) else other}.",
        )
    return partial(_search_bot, name, simulations, game)


def _resample(state: pyspiel.State) -> bool:
    draw = pyspiel.UniformProbabilitySampler(0, 0.0, 1.0)
    return state.resample_from_infostate(state.current_player(), draw).information_state_string() is not None


def _search_bot(name: str, simulations: int, game: Game, seat: int, seed: int) -> pyspiel.Bot:
    exploration = _EXPLORATION * game.payoff_range
    if name == "mcts":
        playouts = pyspiel.RandomRolloutEvaluator(1, seed)
        return pyspiel.MCTSBot(
            game.spiel, playouts, exploration, simulations, _TREE_MEGABYTES, True, seed, False
        )
    from open_spiel.python.algorithms import ismcts, mcts

    # The one in C++ is quicker, but breaks ties by addresses in memory, so that no seed repeats it.
    rng, draw = np.random.RandomState(seed), pyspiel.UniformProbabilitySampler(seed, 0.0, 1.0)
    bot = ismcts.ISMCTSBot(
        game.spiel, mcts.RandomRolloutEvaluator(1, rng), exploration, simulations, random_state=rng
    )
    bot.set_resampler(lambda state, player: state.resample_from_infostate(player, draw))
    return bot
