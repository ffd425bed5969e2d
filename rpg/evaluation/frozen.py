"""Samplers in which an opponent is part of the environment: a batch has only the learner's steps."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from envs.arrays import Floats
from envs.encoding import Encoding
from envs.game import Game
from envs.interop.bot_sampler import BotSampler
from envs.interop.bots import BotSeats
from envs.sampling.batch import Sampler
from envs.sampling.live_sampler import LiveSampler
from envs.sampling.seats import SeatSampler
from envs.sampling.tree_sampler import TreeSampler
from envs.tree.tree import CHANCE, Tree
from rpg.evaluation.deciders import decider, sampler_among
from rpg.players.opponents import Opponent, open_seats
from rpg.players.seats import PolicySeats


def sampler_against(
    opponent: Opponent,
    game: Game,
    encoding: Encoding,
    seats: Iterable[int] | None = None,
    *,
    kind: str = "auto",
    stratified: bool = True,
) -> Sampler:
    """The learner takes each of `seats` equally often; by default, all that the opponent leaves open.

    `kind` is the setting `sampler`. An opponent that needs OpenSpiel's states gets them whatever it is.
    """
    seats = list(open_seats(opponent) if seats is None else seats)
    if isinstance(opponent, BotSeats):
        return SeatSampler(
            {seat: BotSampler(game, encoding, seat, partial(opponent.around, seat)) for seat in seats}
        )
    if kind in ("auto", "tree") and game.has_tree:  # only as a faster simulator
        strategy, inputs = opponent.strategy(), game.inputs(encoding)
        trees = {seat: _frozen_tree(game.tree, strategy, seat) for seat in seats}
        return SeatSampler(
            {seat: TreeSampler(trees[seat], inputs=inputs, stratified=stratified) for seat in seats}
        )
    policies = (
        opponent.policies
        if isinstance(opponent, PolicySeats)
        else dict.fromkeys(range(game.num_players), opponent)
    )
    deciders = {
        id(policy): decider(policy) for policy in policies.values()
    }  # one is asked once for all its seats
    samplers: dict[int, Sampler] = {}
    for seat in seats:
        frozen = {other: deciders[id(policy)] for other, policy in policies.items() if other != seat}
        if kind == "live":
            samplers[seat] = LiveSampler(game, encoding=encoding, stratified=stratified, frozen=frozen)
        else:
            samplers[seat] = sampler_among(game, encoding, frozen, stratified=stratified)
    return SeatSampler(samplers)


def _frozen_tree(tree: Tree, strategy: Floats, seat: int) -> Tree:
    """The nodes, with the other seats' moves made by chance. It serves for sampling alone."""
    decisions = np.flatnonzero(tree.node_infostate >= 0)
    others = decisions[tree.infostate_player[tree.node_infostate[decisions]] != seat]
    counts = tree.node_children[others]
    parent = np.repeat(others, counts)
    nth = np.arange(len(parent)) - np.repeat(np.cumsum(counts) - counts, counts)
    chance, infostate = tree.node_chance.copy(), tree.node_infostate.copy()
    chance[tree.node_first_child[parent] + nth] = strategy[tree.first_sequence[infostate[parent]] + nth]
    infostate[others] = CHANCE
    return replace(tree, node_chance=chance, node_infostate=infostate)
