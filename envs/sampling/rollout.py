"""Many episodes stepped together, so that a player is asked once for each ply."""

from typing import Literal

import numpy as np

from envs.arrays import Floats, Integers
from envs.sampling.batch import Batch, empty_batch, merge
from envs.sampling.draws import derive_seed, draws_at, extend_histories
from envs.sampling.learner import Learner
from envs.sampling.lineup import Lineup, Seating, Table, distinct_players
from envs.sampling.player import Memory, Player, Turn
from envs.simulator import CHANCE, ENDED, Simulator

Draws = Literal["stratified", "independent", "duplicate"]


def rollout(
    simulator: Simulator,
    lineup: Lineup,
    episodes: int,
    seed: int,
    *,
    record: Learner | None = None,
    draws: Draws = "stratified",
) -> Batch:
    """The batch has the steps of `record` alone. The same seed and players give the same batch.

    Episodes whose draws are not "stratified" are independent. If they are "duplicate", each one's chance
    depends on the seed and its number alone, so that other players can be given the same deals.
    """
    return merge([_play_table(simulator, table, record, draws) for table in lineup.tables(episodes, seed)])


class Company:
    """Chance and the players of a seating, with their memories."""

    def __init__(self, seating: Seating, episodes: int, seed: int) -> None:
        self.players = distinct_players(seating.values())
        self.memories = [player.start(episodes, seed) for player in self.players]
        self.roles = {seat: self._number(player) for seat, player in seating.items()} | {CHANCE: -1}
        self._listeners = [number for number, player in enumerate(self.players) if player.listens]

    def memory_of(self, player: Player) -> Memory:
        return self.memories[self._number(player)]

    def move(self, role: int, turn: Turn, draws: Floats) -> Integers:
        if role < 0:
            self.tell(turn, outcomes := turn.simulator.drawn_outcomes(turn.states, turn.at, draws))
            return outcomes
        mixes, self.memories[role] = self.players[role].mix(turn, self.memories[role])
        self.tell(turn, actions := mixes.draw(draws), role)
        return actions

    def tell(self, turn: Turn, actions: Integers, *movers: int) -> None:
        for role in {*movers, *self._listeners}:
            self.memories[role] = self.players[role].observe(turn, actions, self.memories[role])

    def _number(self, player: Player) -> int:
        return [id(each) for each in self.players].index(id(player))


def _play_table(simulator: Simulator, table: Table, record: Learner | None, draws: Draws) -> Batch:
    seating, episodes, seed = table
    company, numbers = Company(seating, episodes, seed), np.arange(episodes)
    most = min(simulator.at_once or episodes, *(player.at_once or episodes for player in company.players))
    seeds = {0: seed} if most >= episodes else {i: derive_seed(seed, i) for i in range(0, episodes, most)}
    returns = np.concatenate(
        [_play(simulator.seeded(own), company, numbers[i : i + most], own, draws) for i, own in seeds.items()]
    )
    if record is None:
        return empty_batch(returns)
    seats = [seat for seat, player in seating.items() if player is record]
    return record.batch(company.memory_of(record), returns, seats)


def _play(simulator: Simulator, company: Company, episode: Integers, seed: int, kind: Draws) -> Floats:
    """[episodes, P] returns."""
    count, first, seats = len(episode), episode[0], range(len(company.roles) - 1)
    returns = np.empty((count, len(seats)))
    role_of = np.array([*(company.roles[seat] for seat in seats), -1, -1])  # at CHANCE and ENDED too
    stratified = kind == "stratified"
    # A history is a hash of the moves so far. With one of its own, no episode's draws depend on another's.
    is_shared = stratified or (kind == "independent" and simulator.merges)
    history = np.zeros(count, np.int64) if is_shared else np.arange(count)
    luck = ~np.arange(count)  # what stands for it at the chance nodes of duplicate episodes
    deals = np.empty((count, len(simulator.deal_sizes)), np.int64)
    for event, outcomes in enumerate(simulator.deal_sizes):
        deals[:, event] = dealt = (draws_at(history, seed, stratified) * outcomes).astype(np.int64)
        extend_histories(history, dealt)
    states = simulator.start(deals)
    at = np.zeros(count, np.int64) if simulator.merges else np.arange(count)
    while True:
        turn = Turn(simulator, states, simulator.player(states), episode, at)
        if (ended := turn.player == ENDED).any():
            over, _ = turn.only(ended)
            returns[over.episode - first] = simulator.returns(over.states)[over.at]
            turn, going = turn.only(~ended)
            if not len(going):
                return returns
            episode, history = turn.episode, history[going]
        draws, roles = draws_at(history, seed, stratified), role_of[turn.player]
        if kind == "duplicate" and (roles < 0).any():
            by_chance = roles[turn.at] < 0
            draws[by_chance] = draws_at(luck[episode[by_chance] - first], seed, stratified)
            luck[episode[by_chance] - first] -= count
        actions = _moves(company, turn, roles, draws)
        states, at = simulator.advance(turn.states, turn.at, actions)
        extend_histories(history, actions)


def _moves(company: Company, turn: Turn, roles: Integers, draws: Floats) -> Integers:
    if len(present := np.bincount(roles + 1).nonzero()[0].tolist()) == 1:
        return company.move(present[0] - 1, turn, draws)
    actions = np.empty(len(draws), np.int64)
    for role in (number - 1 for number in present):
        own, there = turn.only(roles == role)
        actions[there] = company.move(role, own, draws[there])
    return actions
