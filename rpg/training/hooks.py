"""Hooks: functions that the training loop calls now and then with a record of where it stands."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from envs.tree import exact
from rpg.evaluation.exact import exact_report, seat_returns
from rpg.policies.policy import Policy, TablePolicy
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


Hook = Callable[[Record], object]
"""Called at the start of the curve, about every 1% of the budget and at the end. Only True stops the run."""


class ExactEvaluation:
    """NashConv of each policy and the final one's return against a bot, as often as time allows."""

    def __init__(self, bot: Policy | None) -> None:
        self._bot = bot.strategy() if bot else None
        self._due = 0.0
        self.report: dict[str, Any] = {}  # of the final policy, when it was last measured

    def __call__(self, record: Record) -> None:
        if record.seconds < self._due and record.progress < 1:
            return
        began, final = time.perf_counter(), record.policies["final"]
        tree, metrics = final.game.tree, record.metrics
        for name, policy in record.policies.items():
            if name == "final":
                continue
            if policy is not final:
                metrics[f"eval/nash_conv_{name}"] = exact.nash_conv(tree, policy.strategy())
                continue
            table = TablePolicy(final.game, final.strategy())
            self.report = exact_report(table)
            metrics[f"eval/nash_conv_{name}"] = metrics["eval/nash_conv"] = self.report["nash_conv"]
            metrics["eval/exploitability"] = self.report["exploitability"]
            if self._bot is not None:
                metrics["eval/return_vs_cfr"] = float(seat_returns(tree, table.strategy(), self._bot).mean())
        self._due = record.seconds + (time.perf_counter() - began) / EVALUATION_SHARE


@dataclass(frozen=True)
class Target:
    nash_conv: float

    def __call__(self, record: Record) -> bool:
        return record.metrics.get("eval/nash_conv", float("inf")) <= self.nash_conv


def log_to(run: Run) -> Hook:
    """metrics.csv and TensorBoard."""
    return lambda record: run.log(
        record.steps, {"episodes": record.episodes, "seconds": round(record.seconds, 3), **record.metrics}
    )


def show_on(bar: ProgressBar) -> Hook:
    quality = ""

    def show(record: Record) -> None:
        nonlocal quality
        if "eval/return_vs_opponent" in record.metrics:
            quality = f", return {record.metrics['eval/return_vs_opponent']:.4g}"
        elif "eval/nash_conv" in record.metrics and "return" not in quality:
            quality = f", NashConv {record.metrics['eval/nash_conv']:.4g}"
        elif "eval/nash_conv_estimate" in record.metrics and "return" not in quality:
            quality = f", NashConv about {record.metrics['eval/nash_conv_estimate']:.3g}"
        bar.update(record.progress, f"{record.episodes:,} episodes{quality}")

    return show


def name_of(hook: Hook) -> str:
    while isinstance(hook, partial):
        hook = hook.func
    return str(getattr(hook, "__qualname__", type(hook).__qualname__))
