"""A player for each seat, as one."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyspiel

from envs.arrays import Floats
from envs.errors import NotExact
from envs.game import Game
from envs.sampling.player import Player, Team
from rpg.players.bots import Bot
from rpg.players.outside import FunctionPolicy
from rpg.players.policy import Policy, UniformPolicy


class PolicySeats(Policy):
    """A policy for each of some seats. It is uniform in the others, where no match lets it play."""

    def __init__(self, game: Game, policies: Mapping[int, Policy]) -> None:
        super().__init__(game)
        self.policies = dict(policies)

    @property
    def seated(self) -> Mapping[int, Policy]:
        return self.policies

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        rows = np.empty((len(states), self.game.num_actions))
        players = np.array([state.current_player() for state in states])
        for seat in np.unique(players).tolist():
            own, policy = np.flatnonzero(players == seat).tolist(), self.policies.get(seat)
            rows[own] = (policy or UniformPolicy(self.game)).probabilities([states[i] for i in own])
        return rows


def team_of(game: Game, players: Mapping[int, Player]) -> Player:
    """A policy, if they all are."""
    policies = {seat: player for seat, player in players.items() if isinstance(player, Policy)}
    return PolicySeats(game, policies) if len(policies) == len(players) else Team(game, players)


def as_policy(player: Player) -> Policy:
    """For what needs probabilities, and not only moves."""
    if isinstance(player, Policy):
        return player
    if isinstance(player, Team):
        return PolicySeats(player.game, {seat: as_policy(each) for seat, each in player.seated.items()})
    if isinstance(player, Bot) and player.is_a_policy:
        return PolicySeats(
            player.game, dict.fromkeys(player.seated, FunctionPolicy(player.game, player.told_policy))
        )
    raise NotExact(
        "This bot only samples its moves, so it has no probabilities to measure exactly, show or export.",
        "It can play matches, as in `rpg eval --against`, and be trained against.",
    )
