"""Exact figures from the game's tree."""

from envs.sampling.teams import constant_sum
from envs.tree import exact
from rpg.evaluation.exact import exact_report
from rpg.players.policy import Policy, TablePolicy
from rpg.training.hooks import Record
from rpg.training.measures.schedule import Measure

_SECONDS_PER_CALL, _SECONDS_PER_WEIGHT, _SECONDS_PER_NODE = 5e-4, 4e-11, 1e-8


def seconds_on_tree(policy: Policy) -> float:
    """Roughly what it takes to ask a network at every infostate, and to measure its answers."""
    tree, weights = policy.game.tree, sum(weight.numel() for weight in policy.network.parameters())
    asking = _SECONDS_PER_WEIGHT * weights * tree.num_infostates
    return _SECONDS_PER_CALL + asking + _SECONDS_PER_NODE * tree.num_nodes


class TreeEvaluation(Measure):
    """The NashConv of each policy, and the final one's returns in self-play."""

    _varies: bool | None = None  # whether their mean does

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
        values = self.report["values"]
        metrics.update(by_seat("self_play_return", values))
        if self._varies is None:
            self._varies = constant_sum(final.game) is None
        if self._varies:
            metrics["eval/self_play_return"] = sum(values) / len(values)


def by_seat(name: str, values: list[float | None], suffix: str = "") -> dict[str, float]:
    return {f"eval/{name}_seat_{seat}{suffix}": x for seat, x in enumerate(values) if x is not None}
