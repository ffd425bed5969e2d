"""Hooks: functions that the training loop calls now and then with a record of where it stands."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from envs.tree import exact
from rpg.evaluation.exact import seat_returns
from rpg.policies.policy import Policy
from rpg.runs.progress import ProgressBar
from rpg.runs.run import Run

EVALUATION_SHARE = 0.04  # of a run's time


@dataclass(frozen=True)
class Record:
    updates: int
    episodes: int
    steps: int  # decisions made, by all players
    seconds: float
    progress: float  # the share of the budget that is spent; 1 in the last record
    policies: Mapping[str, Policy]  # current, ema, average and final. They change as training goes on
    metrics: dict[str, float]  # by tag. What a hook adds here is logged too


Hook = Callable[[Record], bool | None]
"""Called at the start of the curve, about every 1% of the budget and at the end. True stops the run."""


class ExactEvaluation:
    """NashConv of each policy and the final one's return against a bot, as often as time allows."""

    def __init__(self, bot: Policy | None) -> None:
        self._bot = bot.strategy() if bot else None
        self._due = 0.0

    def __call__(self, record: Record) -> None:
        if record.seconds < self._due and record.progress < 1:
            return
        began, final = time.perf_counter(), record.policies["final"]
        tree, metrics = final.game.tree, record.metrics
        for name, policy in record.policies.items():
            if name == "final":
                continue
            strategy = policy.strategy()
            metrics[f"eval/nash_conv_{name}"] = nash_conv = exact.nash_conv(tree, strategy)
            if policy is final:
                metrics["eval/nash_conv"] = nash_conv
                metrics["eval/exploitability"] = nash_conv / tree.num_players
                if self._bot is not None:
                    metrics["eval/return_vs_cfr"] = float(seat_returns(tree, strategy, self._bot).mean())
        self._due = record.seconds + (time.perf_counter() - began) / EVALUATION_SHARE


def stop_at(target: float) -> Hook:
    return lambda record: record.metrics.get("eval/nash_conv", float("inf")) <= target


def log_to(run: Run) -> Hook:
    """metrics.csv and TensorBoard."""
    return lambda record: run.log(
        record.steps, {"episodes": record.episodes, "seconds": round(record.seconds, 3), **record.metrics}
    )


def show_on(bar: ProgressBar) -> Hook:
    quality = ""

    def show(record: Record) -> None:
        nonlocal quality
        if "eval/nash_conv" in record.metrics:
            quality = f", NashConv {record.metrics['eval/nash_conv']:.4g}"
        bar.update(record.progress, f"{record.episodes:,} episodes{quality}")

    return show
