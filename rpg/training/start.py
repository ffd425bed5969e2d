"""`--init`: an agent's networks are made to play a given policy before the first update."""

from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from agents.neural.agent import Agent
from agents.neural.parts.imitation import Examples, Teacher
from agents.torch_state import reseed
from envs.arrays import Integers, Keys
from envs.errors import NotExact
from envs.forms.strategies import ignore
from envs.inputs.encoding import Encoding
from envs.sampling.asking import Answer, Asking, gathered, uniform_actor
from envs.sampling.batch import Layout, Query
from envs.sampling.draws import derive_seed
from envs.sampling.player import Memory, Mixes, Player, Turn
from envs.sampling.rows import stacked
from envs.sampling.survey import survey
from envs.tree import exact
from rpg.evaluation.matches import affordable_episodes, default_episodes, play
from rpg.players.network import NetworkPolicy, on_tree
from rpg.players.policy import Policy
from rpg.players.seats import as_policy
from rpg.runs.reporting.progress import notify

_STREAM = 2**40  # among the run's seeds, beyond any update's
_GOOD_FIT = 0.02
_LEAST_WEIGHT = 0.05
_SLIPS = 1.0  # random moves in an episode, so that the fit also covers what follows an opponent's mistake


def start_from(agent: Agent, player: Player, encoding: Encoding, seed: int) -> None:
    seed, layout = derive_seed(seed, _STREAM), agent.layout._replace(memory=agent.network.spec.memory)
    with suppress(NotExact):
        player = as_policy(player)
    if isinstance(player, Policy) and player.game.has_tree:
        everywhere = _on_tree(player, encoding, layout)
        examples = lambda count: everywhere  # noqa: E731
    else:
        examples = partial(_from_play, player, encoding, layout, seed)
    reads_alike = isinstance(player, NetworkPolicy) and player.encoding.record == encoding.record
    teacher = Teacher(examples, getattr(player, "network", None) if reads_alike else None, seed)
    reseed(seed)
    agent.start_from(teacher)
    if (teacher.misfit or 0) > _GOOD_FIT:
        notify(
            f"The networks fit --init only roughly: {teacher.misfit:.0%} of the probability is misplaced. "
            "Larger networks, or the inputs that the policy reads, would come closer."
        )


def _on_tree(policy: Policy, encoding: Encoding, layout: Layout) -> Examples:
    """An opponent can steer play anywhere, so an infostate matters as its own player's reach does."""
    tree, strategy = policy.game.tree, policy.strategy()
    weight = np.sqrt(exact.realization(tree, strategy)[tree.parent_sequence]) + _LEAST_WEIGHT
    query = on_tree(policy.game, encoding, bool(layout.memory))
    return Examples(query, tree.to_rows(strategy), weight / weight.sum())


def _from_play(player: Player, encoding: Encoding, layout: Layout, seed: int, count: int) -> Examples:
    game, episodes = player.game, affordable_episodes(player.game, count)
    slip = min(_SLIPS / survey(game).steps_per_episode, 0.3)
    if not isinstance(player, Policy):  # a bot with a memory must be left to make its own moves
        slip, episodes = 0.0, min(episodes, default_episodes(game, player))
    lesson = _Lesson(encoding, layout, slip, [], [], [])
    watched = {each: _Overheard(each, lesson) for each in player.seated.values()}
    play(game, {seat: watched[each] for seat, each in player.seated.items()}, episodes, seed, ignore)
    rows, row = gathered(lesson.rows, np.concatenate(lesson.keys))
    sums = np.zeros(rows["legal"].shape)
    np.add.at(sums, row, stacked(lesson.mixes))  # a bot gives one move each time, so its mix is their mean
    weight = np.sqrt(total := sums.sum(axis=1))
    query = Query(**{name: rows[name] for name in rows.keys() & Query._fields})
    return Examples(query, sums / total[:, None], weight / weight.sum())


class _Lesson(NamedTuple):
    """The lists have an entry for each ply, and the last two have a row in it for each episode."""

    encoding: Encoding
    layout: Layout
    slip: float  # the share of random moves
    rows: list[Answer]
    keys: list[Keys]
    mixes: list[Any]


class _Overheard(Player):
    """Another player, whose mixes are written down beside the rows that a network would read."""

    def __init__(self, inner: Player, lesson: _Lesson) -> None:
        self.game, self.listens, self.at_once = inner.game, inner.listens, inner.at_once
        self._inner, self._lesson, self._has_moved = inner, lesson, False

    def start(self, episodes: int, seed: int) -> tuple[Memory, Asking]:
        return self._inner.start(episodes, seed), Asking(self.game, self._lesson.layout, episodes)

    def mix(self, turn: Turn, memory: tuple[Memory, Asking]) -> tuple[Mixes, tuple[Memory, Asking]]:
        (mixes, own), lesson = self._inner.mix(turn, memory[0]), self._lesson
        rows, _, row = memory[1](uniform_actor, lesson.encoding, turn)
        chances = mixes.spread(self.game.num_actions)[mixes.row]
        choices = None if rows.choices is None else rows.choices[row]
        if choices is not None:
            chances = np.take_along_axis(chances, choices, axis=1) * rows.legal[row]
        lesson.rows.append(rows)
        lesson.keys.append(rows.key[row])
        lesson.mixes.append(chances)
        self._has_moved, slipped = True, (1 - lesson.slip) * chances + lesson.slip * rows.policy[row]
        return Mixes(slipped, np.arange(len(row)), choices), (own, memory[1])

    def observe(self, turn: Turn, actions: Integers, memory: tuple[Memory, Asking]) -> tuple[Memory, Asking]:
        if self._has_moved:
            memory[1].note(turn, actions)
        self._has_moved = False
        return self._inner.observe(turn, actions, memory[0]), memory[1]
