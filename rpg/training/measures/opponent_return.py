"""A hook that logs what the final policy earns against the opponent that it trains against."""

from typing import Any

from agents.torch_state import seeded
from envs.sampling.draws import derive_seed
from envs.tree import exact
from rpg.evaluation.approximate import LOGGING
from rpg.evaluation.evaluate import versus
from rpg.evaluation.matches import BOT_EPISODES, default_episodes
from rpg.players.opponents import Opponent, open_seats
from rpg.players.policy import Policy
from rpg.runs.reporting.progress import ProgressBar
from rpg.training.hooks import EVALUATION_SHARE, Pace, Record

_TRAINED_PER_MEASURED = (100, 10)  # episodes, along the way and at the end, so that a short run stays short
_FEWEST_EPISODES = 10


class OpponentReturn:
    """Exact against a policy on a tree. Otherwise it comes from fresh episodes, with an interval."""

    def __init__(self, opponent: Opponent, seed: int) -> None:
        self._opponent, self._seed, self._pace = opponent, seed, Pace(EVALUATION_SHARE)
        self.report: dict[str, Any] = {}
        if isinstance(opponent, Policy) and opponent.game.has_tree:
            best = exact.best_response_values(opponent.game.tree, opponent.strategy())
            self.report["best_response_return"] = float(best[open_seats(opponent)].mean())

    def __call__(self, record: Record) -> None:
        if not self._pace.is_due(record):
            return
        final = record.policies["final"]
        most = default_episodes(final.game) if isinstance(self._opponent, Policy) else BOT_EPISODES
        share = record.episodes // _TRAINED_PER_MEASURED[record.progress == 1]
        episodes, seed = (
            max(min(share, most), _FEWEST_EPISODES),
            derive_seed(self._seed, LOGGING, record.updates, 2),
        )
        with self._pace.measuring(record), seeded(seed):
            found = versus(final, self._opponent, episodes, seed, ProgressBar("", enabled=False))
        figures = {"return_vs_opponent": found["return"]}
        if "episodes" in found:
            figures["return_vs_opponent_ci95"] = found["ci95"]
        record.metrics.update({f"eval/{key}": value for key, value in figures.items()})
        self.report |= figures
