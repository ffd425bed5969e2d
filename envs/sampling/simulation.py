"""Many episodes stepped together on a native simulator, as `lockstep` steps them on OpenSpiel's states."""

from collections.abc import Mapping

import numpy as np

from envs.arrays import Floats, Integers, Keys
from envs.native.simulator import ENDED, Simulator
from envs.sampling.lockstep import Decider, Turn, draws_at, extend_histories


def simulate(
    simulator: Simulator, deciders: Mapping[int, Decider], episodes: int, seed: int, *, stratified: bool
) -> Floats:
    """[episodes, P] returns. The seed alone settles the deals, so other deciders can play the same ones."""
    distinct = list(dict.fromkeys(deciders.values()))
    role = np.array([distinct.index(deciders[seat]) for seat in range(len(deciders))])
    playing, returns = np.arange(episodes), np.empty((episodes, len(deciders)))
    # Independent episodes each start a history of their own, so that no draw depends on another's moves.
    history = np.zeros(episodes, dtype=np.int64) if stratified else playing.copy()
    states = simulator.start(_deal(simulator, history, seed, stratified))
    while True:
        mover = simulator.player(states)
        if (ended := mover == ENDED).any():
            returns[playing[ended]] = simulator.returns(states.compress(ended, axis=0))
            going = (~ended).nonzero()[0]
            states, mover, playing, history = (
                x.take(going, axis=0) for x in (states, mover, playing, history)
            )
        if not len(playing):
            return returns
        draws, actions = draws_at(history, seed, stratified), np.empty(len(playing), dtype=np.int64)
        for number, decider in enumerate(distinct):
            if len(distinct) == 1:
                actions = decider(Turn(states, mover, playing, np.arange(len(playing)), draws))
            elif len(own := np.flatnonzero(role[mover] == number)):
                at = np.arange(len(own))
                actions[own] = decider(Turn(states[own], mover[own], playing[own], at, draws[own]))
        simulator.step(states, actions)
        extend_histories(history, actions)


def _deal(simulator: Simulator, history: Keys, seed: int, stratified: bool) -> Integers:
    deals = np.empty((len(history), len(simulator.deal_sizes)), dtype=np.int64)
    for event, outcomes in enumerate(simulator.deal_sizes):
        deals[:, event] = dealt = (draws_at(history, seed, stratified) * outcomes).astype(np.int64)
        extend_histories(history, dealt)
    return deals
