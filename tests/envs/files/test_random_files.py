"""Seeded properties: random games survive being written and read, and damaged files fail cleanly."""

import itertools
import random
import re
from fractions import Fraction

import numpy as np
import pytest

from envs.errors import InputError
from envs.files.games import parse_game
from envs.game import load_game
from envs.tree import exact

LABELS = ["", "", "a", "b", 'say "hi"', "back\\", "{ 1, 2 }", "# no comment", "é\n", "=1+1", 't "']


def quoted(rng):
    return '"' + rng.choice(LABELS).replace("\\", "\\\\").replace('"', '\\"') + '"'


class RandomEfg:
    """Writes a game of perfect recall, and keeps its uniform values in exact arithmetic."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.players = rng.randint(2, 3)
        self.sets, self.outcomes, self.chance_sets, self.leaves = {}, {}, itertools.count(1), 0
        self.words = ["EFG 2 R", quoted(rng), "{", *(quoted(rng) for _ in range(self.players)), "}"]
        self.values = self.node(0, [()] * self.players)
        self.text = "".join(word + rng.choice([" ", " ", "\n", "\t "]) for word in self.words)

    def node(self, depth, memories):
        rng = self.rng
        kind = rng.choice("p" if depth == 0 else "t" if depth == 5 else "pppct")
        self.words += [kind, quoted(rng)]
        branches = self.decision(memories) if kind == "p" else self.lottery(memories) if kind == "c" else []
        self.leaves += kind == "t"
        values = self.outcome()
        for weight, after in branches:
            values = values + weight * self.node(depth + 1, after)
        return values

    def decision(self, memories):
        rng, player = self.rng, self.rng.randrange(self.players)
        key = (player, memories[player], rng.randrange(2))
        new = key not in self.sets
        if new:
            self.sets[key] = len(self.sets) + 1, quoted(rng), [quoted(rng) for _ in range(rng.randint(1, 3))]
        number, label, actions = self.sets[key]
        self.words += [str(player + 1), str(number)]
        if new or rng.random() < 0.5:
            self.words += [label, "{", *actions, "}"]
        recalled = [(*memories[player], number, action) for action in range(len(actions))]
        return [
            (Fraction(1, len(actions)), [*memories[:player], own, *memories[player + 1 :]])
            for own in recalled
        ]

    def lottery(self, memories):
        weights = [self.rng.randint(0, 5), self.rng.randint(1, 5)]
        odds = [Fraction(weight, sum(weights)) for weight in weights]
        self.words += [str(next(self.chance_sets)), '"" {', *(f"{quoted(self.rng)} {p}" for p in odds), "}"]
        return [(p, memories) for p in odds]

    def outcome(self):
        rng, number = self.rng, self.rng.randrange(6)
        self.words.append(str(number))
        if number == 0:
            return np.array([Fraction(0)] * self.players)
        new = number not in self.outcomes
        fresh = [Fraction(rng.randint(-20, 20), rng.choice([1, 3, 4])) for _ in range(self.players)]
        payoffs = self.outcomes.setdefault(number, fresh)
        if new or rng.random() < 0.5:
            self.words += ['"" {', rng.choice([" ", ", "]).join(map(str, payoffs)), "}"]
        return np.array(payoffs)


@pytest.mark.parametrize("seed", range(25))
def test_random_trees_round_trip(load, seed):
    written = RandomEfg(seed)
    tree = load("g.efg", written.text.encode(["utf-8", "utf-16", "cp1252"][seed % 3])).tree
    assert (tree.num_infostates, len(tree.terminal_chance)) == (len(written.sets), written.leaves)
    assert exact.values(tree, tree.uniform()) == pytest.approx(written.values.astype(float), abs=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_random_matrices_round_trip(seed):
    rng = np.random.default_rng(seed)
    for delimiter, mark, labelled in itertools.product(",;\t", ".,", (False, True)):
        if delimiter == mark:
            continue
        payoffs = rng.normal(size=rng.integers(2, 6, 2)) * 10.0 ** rng.integers(-8, 8)
        rows = [[repr(x).replace(".", mark) for x in row] for row in payoffs.tolist()]
        if labelled:
            rows = [
                ["", *(f"c{j}" for j in range(len(rows[0])))],
                *([f"r{i}", *row] for i, row in enumerate(rows)),
            ]
        game = parse_game("\n".join(map(delimiter.join, rows)), ".csv", "g.csv")
        assert game.tree.payoffs[-payoffs.size :, 0].tolist() == payoffs.ravel().tolist()


SAMPLES = [
    (
        ".efg",
        'EFG 2 R "" { "" "" }\nc "" 1 "" { "" 1/4 "" 0.75 } 0\n'
        + 'p "" 1 1 "" { "x" } 1 "" { 1 2 } t "" 1\n' * 2,
    ),
    (".nfg", 'NFG 1 R "" { "a" "b" } { 2 2 }\n1 2 3 4 5.5 6 7/2 8'),
    (".nfg", 'NFG 1 R "" { "a" "b" } { { "x" "y" } { "z" } }\n{ { "" 1, 2 } { "" 3 4 } }\n2 1'),
    (".csv", "Title\n,a,b,Notes\nx,1,-2.5\ny,3,4\nTotal,4,1.5\n"),
    (".csv", "1;2,5\n3;4\n"),
]
JUNK = [
    *'{}",;\t\n\\/#-.0 ',
    "",
    "",
    "",
    "1e999",
    "1e-999",
    "9" * 30,
    "nan",
    "²",
    "p",
    "t",
    '""',
    "\n\n",
    "x",
]


def mutate(text, rng):
    pieces = re.findall(r"\w+|.", text, re.DOTALL)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(pieces) + 1)
        pieces[start : start + rng.choice([0, 1, 1, 4, 99])] = [rng.choice(JUNK + pieces)]
    return "".join(pieces)


@pytest.mark.parametrize(("suffix", "text"), SAMPLES)
def test_damaged_files_give_a_game_or_a_clear_error(suffix, text):
    rng, loaded, refused = random.Random(0), 0, 0
    for _ in range(800):
        try:
            tree = load_game(parse_game(mutate(text, rng), suffix, "mine")).tree
        except InputError as error:
            assert str(error).startswith("mine") and "\n" not in str(error)
            refused += 1
        else:
            assert -1e-9 <= exact.nash_conv(tree, tree.uniform()) < np.inf
            loaded += 1
    assert loaded > 10 and refused > 10
