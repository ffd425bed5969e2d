"""What the final policy earns against others, and what trained responders earn against it."""

import copy

from agents.torch_state import seeded
from envs.forms.strategies import ignore
from envs.sampling.draws import derive_seed
from envs.sampling.lineup import open_seats
from envs.sampling.player import Player
from envs.sampling.survey import hides_chance
from envs.tree import exact
from rpg.evaluation.approximate import LOGGING, lower_bound
from rpg.evaluation.matches import affordable_episodes, default_episodes, is_exact_match, versus
from rpg.players.network import NetworkPolicy
from rpg.players.policy import Policy
from rpg.training.hooks import Record
from rpg.training.measures.schedule import Measure

_TRAINED_PER_MEASURED = 10  # episodes, so that a short run stays short
_FEWEST_EPISODES = 10
_STEPS_ON_THE_WAY = 40_000  # in a match
_BOT_EPISODES = (10, 200)  # on the way, and at the end. A search may take seconds over an episode
_RESPONDER_STEPS = 500_000


class Return(Measure):
    """return_vs_NAME: exact against a policy on a tree, and otherwise sampled, with an interval."""

    share = 0.015

    def __init__(self, name: str, opponent: Player, seed: int) -> None:
        super().__init__()
        self._key, self._opponent, self._seed = f"return_vs_{name}", opponent, seed
        self._is_exact = is_exact_match(opponent.game, opponent)

    def is_wanted(self, record: Record) -> bool:
        game = self._opponent.game
        # Where a game keeps a generator that we cannot seed, a match would change the episodes that follow.
        is_harmless = game.has_own_string or not hides_chance(game)
        is_telling = self._is_exact or record.episodes >= _TRAINED_PER_MEASURED * _FEWEST_EPISODES
        return is_harmless and is_telling and super().is_wanted(record)

    def measure(self, record: Record) -> None:
        seed = derive_seed(self._seed, LOGGING, record.updates, 1)
        with seeded(seed):
            found = versus(record.policies["final"], self._opponent, self._episodes(record), seed, ignore)
        figures = {self._key: found["return"]} | (
            {} if self._is_exact else {f"{self._key}_ci95": found["ci95"]}
        )
        record.metrics.update({f"eval/{key}": value for key, value in figures.items()})
        self.report |= figures

    def _episodes(self, record: Record) -> int:
        """For each seat."""
        game, is_last = self._opponent.game, record.progress >= 1
        most = (
            default_episodes(game)
            if is_last
            else affordable_episodes(game, _STEPS_ON_THE_WAY) // game.num_players
        )
        if not isinstance(self._opponent, Policy):
            most = min(most, _BOT_EPISODES[is_last])
        return max(min(record.episodes // _TRAINED_PER_MEASURED // game.num_players, most), _FEWEST_EPISODES)


class OpponentReturn(Return):
    """Against the opponent that the run trains against."""

    def __init__(self, opponent: Player, seed: int) -> None:
        super().__init__("opponent", opponent, seed)
        if isinstance(opponent, Policy) and self._is_exact:
            best = exact.best_response_values(opponent.game.tree, opponent.strategy())
            self.report["best_response_return"] = float(best[open_seats(opponent)].mean())


class EarlierReturn(Return):
    """Against the policy when it had had a quarter to a half as many updates, or else the one that the run
    started or resumed with."""

    def __init__(self, first: Policy, updates: int, seed: int) -> None:
        super().__init__("earlier", _frozen(first), seed)
        self._next, self._next_updates = self._opponent, updates

    def __call__(self, record: Record) -> None:
        if record.updates >= 2 * self._next_updates:
            self._opponent, self._next = self._next, _frozen(record.policies["final"])
            self._next_updates = record.updates
        super().__call__(record)
        self.report = {}


class LowerBound(Measure):
    """At each 1 / `times` of the budget that lies beyond `progress`, however long that takes."""

    def __init__(self, times: int, responder_episodes: int | None, seed: int, progress: float) -> None:
        super().__init__()
        self._times, self._episodes, self._seed = times, responder_episodes, seed
        self._done = int(progress * times)

    def is_wanted(self, record: Record) -> bool:
        return int(record.progress * self._times) > self._done

    def measure(self, record: Record) -> None:
        self._done, game = int(record.progress * self._times), record.policies["final"].game
        episodes = self._episodes or affordable_episodes(game, _RESPONDER_STEPS)
        log_lower_bound(record, episodes, derive_seed(self._seed, LOGGING, self._done))


def log_lower_bound(record: Record, responder_episodes: int, seed: int) -> None:
    final = record.policies["final"]
    episodes = min(max(responder_episodes // 4, 2), default_episodes(final.game))
    found = lower_bound(final, responder_episodes, episodes, seed, ignore)
    record.metrics["eval/nash_conv_lower_bound"] = found["nash_conv_lower_bound"]
    record.metrics["eval/nash_conv_lower_bound_ci95"] = found["ci95"]


def _frozen(policy: Policy) -> Policy:
    assert isinstance(policy, NetworkPolicy)
    return NetworkPolicy(policy.game, copy.deepcopy(policy.network), policy.encoding)
