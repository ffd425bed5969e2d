"""Batches played against OpenSpiel's bots. A bot may remember its episode, so they go one at a time."""

from collections.abc import Callable, Mapping

import numpy as np
import pyspiel

from envs.arrays import Floats
from envs.encoding import Encoding
from envs.game import Game
from envs.interop.episode import Episode, Player
from envs.sampling.live_sampler import LiveSampler
from envs.sampling.lockstep import Decider, Turn


class BotSampler(LiveSampler):
    """The learner sits in `seat`. `bots` gives those of the other seats, for a batch with a given seed."""

    def __init__(
        self, game: Game, encoding: Encoding, seat: int, bots: Callable[[int], Mapping[int, pyspiel.Bot]]
    ) -> None:
        super().__init__(game, encoding=encoding)
        self._seat, self._bots = seat, bots

    def _play_out(self, deciders: Mapping[int, Decider], episodes: int, seed: int) -> Floats:
        game, rng, bots = self._game, np.random.default_rng(seed), self._bots(seed)
        players = {seat: _drawing_for(bot) for seat, bot in bots.items() if _tells_its_policy(bot, game)}
        stepping = {seat: bot for seat, bot in bots.items() if seat not in players}
        decide = deciders[self._seat]
        returns, seat, first = np.empty((episodes, game.num_players)), np.array([self._seat]), np.array([0])
        for number in range(episodes):
            episode = Episode(game, rng, players=players, bots=stepping)
            while not episode.state.is_terminal():
                episode.act(decide(Turn([episode.state], seat, np.array([number]), first, rng.random(1))))
            returns[number] = episode.state.returns()
        return returns


def _tells_its_policy(bot: pyspiel.Bot, game: Game) -> bool:
    return type(bot) is pyspiel.Bot and bot.provides_policy() and game.spiel is game.original


def _drawing_for(bot: pyspiel.Bot) -> Player:
    """With our random numbers in place of the bot's own, which a resumed run could not repeat."""

    def move(state: pyspiel.State, rng: np.random.Generator) -> int:
        bot.restart_at(state)
        actions, chances = zip(*bot.get_policy(state), strict=True)
        return int(rng.choice(actions, p=np.divide(chances, sum(chances))))

    return move
