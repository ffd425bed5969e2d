"""A hook for games without a tree: the policy's sampled return against uniform play and its earlier self."""

import copy

from agents.torch_state import seeded
from envs.forms.strategies import ignore
from envs.sampling.draws import derive_seed
from envs.sampling.facts import hides_chance
from rpg.evaluation.approximate import LOGGING
from rpg.evaluation.matches import affordable_episodes, match
from rpg.players.network import NetworkPolicy
from rpg.players.policy import Policy, UniformPolicy
from rpg.training.hooks import Pace, Record

SHARE = 0.015  # of a run's time

_MOST_STEPS = 40_000  # in a match


class SampledReturns:
    """The earlier self is the policy when it had had a quarter to a half as many updates, or else the one
    that the run started or resumed with."""

    def __init__(self, first: Policy, updates: int, seed: int) -> None:
        game = first.game
        self._uniform, self._seed = UniformPolicy(game), seed
        self._earlier = self._next = _frozen(first)
        self._next_updates, self._pace = updates, Pace(SHARE)
        # Where a game keeps a generator that we cannot seed, a match would change the episodes that follow.
        self._only_at_end = hides_chance(game) and not game.has_own_string

    def __call__(self, record: Record) -> None:
        final = record.policies["final"]
        if record.updates >= 2 * self._next_updates:
            self._earlier, self._next, self._next_updates = self._next, _frozen(final), record.updates
        if not self._pace.is_due(record) or (self._only_at_end and record.progress < 1):
            return
        # A match is short beside the training so far, so that a short run stays short.
        game = final.game
        episodes = min(record.episodes // 10, affordable_episodes(game, _MOST_STEPS)) // game.num_players
        if episodes < 10 and record.progress < 1:
            return
        seed = derive_seed(self._seed, LOGGING, record.updates, 1)
        with self._pace.measuring(record):
            for name, opponent in {"uniform": self._uniform, "earlier": self._earlier}.items():
                with seeded(seed):
                    played = match(final, opponent, max(episodes, 2), seed, ignore)
                record.metrics[f"eval/return_vs_{name}"] = played.mean
                record.metrics[f"eval/return_vs_{name}_ci95"] = played.ci95


def _frozen(policy: Policy) -> Policy:
    assert isinstance(policy, NetworkPolicy)
    return NetworkPolicy(policy.game, copy.deepcopy(policy.network), policy.encoding)
