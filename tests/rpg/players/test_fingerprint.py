"""An opponent that cannot be copied is told from others, and from itself never."""

import json
import random
from itertools import permutations

import numpy as np
import pyspiel
from open_spiel.python.bots.uniform_random import UniformRandomBot

import rpg
from rpg.players.fingerprint import fingerprint, is_same_opponent
from rpg.players.loading import load_player

GAME = rpg.load_game("kuhn_poker", max_nodes=10)


class Bluffer(pyspiel.Bot):
    def __init__(self, rate):
        super().__init__()
        self.rate, self.rng, self.moves = rate, random.Random(0), 0

    def step(self, state):
        self.moves += 1
        return int(self.rng.random() < self.rate)


def mixing(rate):
    return lambda state: [1 - rate, rate]


def drawing(rate):
    rng = random.Random(0)
    return lambda state: int(rng.random() < rate)


def searching(simulations):
    evaluator = pyspiel.RandomRolloutEvaluator(1, 0)
    return pyspiel.MCTSBot(GAME.original, evaluator, 2.0, simulations, 10, False, 0, False)


def test_each_is_itself_after_use_and_no_other():
    sources = [
        *(Bluffer(0.1), Bluffer(0.12), Bluffer(1.0), mixing(0.1), mixing(0.101), drawing(0.1), drawing(0.12)),
        *(searching(2), searching(50), lambda state: 1, lambda state: int(len(state.history()) < 4)),
        lambda seat: pyspiel.make_uniform_random_bot(seat, 0),
        lambda seat, seed: UniformRandomBot(seat, np.random.RandomState(seed)),
    ]

    def prints():
        return [json.loads(json.dumps(fingerprint(x, load_player(x, GAME)))) for x in sources]

    first, second = prints(), prints()
    assert all(map(is_same_opponent, first, second))
    assert not [
        (i, j) for i, j in permutations(range(len(sources)), 2) if is_same_opponent(first[i], second[j])
    ]
