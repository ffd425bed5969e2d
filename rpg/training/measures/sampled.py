"""What the final policy earns with itself and against others, and what trained responders earn against it."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

from agents.neural.nn.copies import frozen
from agents.torch_state import seeded
from envs.forms.strategies import ignore
from envs.sampling.draws import derive_seed
from envs.sampling.lineup import open_seats
from envs.sampling.player import Player
from envs.sampling.survey import hides_chance
from envs.tree import exact
from rpg.evaluation.approximate import LOGGING, lower_bound
from rpg.evaluation.matches import affordable_episodes, default_episodes, is_exact_match, self_play, versus
from rpg.players.network import NetworkPolicy
from rpg.players.policy import Policy
from rpg.training.hooks import Record
from rpg.training.measures.on_tree import by_seat, seconds_on_tree
from rpg.training.measures.schedule import CURVE_POINTS, Measure, Point, Timetable

# The episodes that a curve's matches play, as a share of the training's: usually, and at most.
_USUAL_SHARE, _MOST_SHARE = 0.03, 0.2
_SHARE_AT_END = 0.1
_FEWEST_EPISODES = (4, 10)  # for each seat: on the way, and at the end
_BOT_EPISODES = (10, 200)  # the most. A search may take seconds over an episode
_STEPS_ON_THE_WAY = 40_000  # in a match
_RESPONDER_STEPS = 500_000


class _Matches(Measure):
    """They are sized by the training's own episodes, so they take a like share of a run in any game."""

    share = 0.015

    def __init__(self, player: Player, seatings: int, seed: int, timetable: Timetable) -> None:
        game, self._has_bots = player.game, not isinstance(player, Policy)
        self._game, self._seatings, self._seed = game, seatings, seed
        self._most = max(affordable_episodes(game, _STEPS_ON_THE_WAY) // seatings, 1)
        trained = timetable.episodes / seatings
        usual = CURVE_POINTS if self._has_bots else max(_USUAL_SHARE * trained / self._most, CURVE_POINTS)
        super().__init__(max(int(min(usual, _MOST_SHARE * trained / _FEWEST_EPISODES[0])), 1))
        if hides_chance(game) and not game.has_own_string:  # a match would use up the training's generator
            self.points = 0

    @abstractmethod
    def play(self, record: Record, episodes: int, seed: int) -> None: ...

    def measure(self, record: Record) -> None:
        is_last = record.progress >= 1
        share = _SHARE_AT_END if is_last else _USUAL_SHARE / self.points / record.progress
        most = default_episodes(self._game) if is_last else self._most
        most = min(most, _BOT_EPISODES[is_last]) if self._has_bots else most
        episodes = max(min(int(share * record.episodes / self._seatings), most), _FEWEST_EPISODES[is_last])
        with seeded(seed := derive_seed(self._seed, LOGGING, record.updates, 1)):
            self.play(record, episodes, seed)


class SelfPlay(_Matches):
    def __init__(self, final: Policy, seed: int, timetable: Timetable) -> None:
        super().__init__(final, 1, seed, timetable)

    def play(self, record: Record, episodes: int, seed: int) -> None:
        found = self_play(record.policies["final"], episodes, seed, ignore)
        self.report = {key: x for key, x in found.items() if key != "episodes"}
        record.metrics.update({f"eval/{key}": x for key, x in found.items() if key.startswith("self_play")})
        for suffix in ("", "_ci95"):
            record.metrics.update(by_seat("self_play_return", found[f"values{suffix}"], suffix))


class Return(_Matches):
    """return_vs_NAME: exact against a policy on a tree, and otherwise sampled, with an interval."""

    alone = False  # whether the policy plays without its team

    def __init__(self, name: str, final: Policy, opponent: Player, seed: int, timetable: Timetable) -> None:
        super().__init__(opponent, opponent.game.num_players, seed, timetable)
        self._key, self._opponent = f"return_vs_{name}", opponent
        self._is_exact = is_exact_match(opponent.game, opponent)
        if self._is_exact:
            self.points = timetable.points_of(seconds_on_tree(final), self.share)

    def play(self, record: Record, episodes: int, seed: int) -> None:
        found = versus(record.policies["final"], self._opponent, episodes, seed, ignore, alone=self.alone)
        figures: dict[str, Any] = {self._key: found["return"]}
        figures |= {} if self._is_exact else {f"{self._key}_ci95": found["ci95"]}
        record.metrics.update({f"eval/{key}": value for key, value in figures.items()})
        self.report |= figures


class OpponentReturn(Return):
    """Against the opponent that the run trains against, seated as in training."""

    alone = True

    def __init__(self, final: Policy, latest: Callable[[], Player], seed: int, timetable: Timetable) -> None:
        super().__init__("opponent", final, latest(), seed, timetable)
        self._latest = latest

    def play(self, record: Record, episodes: int, seed: int) -> None:
        self._opponent = opponent = self._latest()
        super().play(record, episodes, seed)
        if record.progress >= 1 and isinstance(opponent, Policy) and self._is_exact:
            best = exact.best_response_values(opponent.game.tree, opponent.strategy())
            self.report["best_response_return"] = float(best[open_seats(opponent)].mean())


class EarlierReturn(Return):
    """Against the policy when it had had a quarter to a half as many updates, or else the one that the run
    started or resumed with."""

    def __init__(self, first: Policy, updates: int, seed: int, timetable: Timetable) -> None:
        super().__init__("earlier", first, _frozen(first), seed, timetable)
        self._next, self._next_updates = self._opponent, updates

    def is_due(self, record: Record, point: Point) -> bool:
        if record.updates >= 2 * self._next_updates:
            self._opponent, self._next = self._next, _frozen(record.policies["final"])
            self._next_updates = record.updates
        return super().is_due(record, point)

    def play(self, record: Record, episodes: int, seed: int) -> None:
        super().play(record, episodes, seed)
        self.report = {}


class LowerBound(Measure):
    """At each 1 / `times` of the budget that lies beyond `progress`, however long that takes."""

    def __init__(self, times: int, responder_episodes: int | None, seed: int, progress: float) -> None:
        super().__init__(times)
        self._episodes, self._seed, self._done = responder_episodes, seed, int(progress * times)

    def is_due(self, record: Record, point: Point) -> bool:
        return int(record.progress * self.points) > self._done

    def measure(self, record: Record) -> None:
        self._done, game = int(record.progress * self.points), record.policies["final"].game
        episodes = self._episodes or affordable_episodes(game, _RESPONDER_STEPS)
        log_lower_bound(record, episodes, derive_seed(self._seed, LOGGING, self._done))


def log_lower_bound(record: Record, responder_episodes: int, seed: int) -> None:
    final = record.policies["final"]
    episodes = min(max(responder_episodes // 4, 2), default_episodes(final.game))
    found = lower_bound(final, responder_episodes, episodes, seed, ignore)
    record.metrics["eval/nash_conv_lower_bound"] = found["nash_conv_lower_bound"]
    record.metrics["eval/nash_conv_lower_bound_ci95"] = found["ci95"]


def _frozen(policy: Policy) -> NetworkPolicy:
    assert isinstance(policy, NetworkPolicy)
    return NetworkPolicy(policy.game, frozen(policy.network), policy.encoding)
