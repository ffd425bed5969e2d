"""Exact figures from the game's tree."""

from envs.tree import exact
from rpg.evaluation.exact import exact_report
from rpg.players.policy import TablePolicy
from rpg.training.hooks import Record
from rpg.training.measures.schedule import Measure


class TreeEvaluation(Measure):
    """The NashConv of each policy."""

    def measure(self, record: Record) -> None:
        final, metrics = record.policies["final"], record.metrics
        self.report = exact_report(TablePolicy(final.game, final.strategy()))
        for name, policy in record.policies.items():
            if name != "final":
                is_known = policy is final
                found = (
                    self.report["nash_conv"]
                    if is_known
                    else exact.nash_conv(final.game.tree, policy.strategy())
                )
                metrics[f"eval/nash_conv_{name}"] = found
        metrics.update({f"eval/{key}": self.report[key] for key in ("nash_conv", "exploitability")})
