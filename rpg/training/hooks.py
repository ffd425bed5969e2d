"""Hooks: functions that the training loop calls now and then with a record of where it stands."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from envs.tree import exact
from rpg.evaluation.exact import exact_report, seat_returns
from rpg.players.policy import Policy, TablePolicy
from rpg.runs.reporting import clock
from rpg.runs.reporting.progress import ProgressBar
from rpg.runs.run import Run

EVALUATION_SHARE = 0.04  # of a run's time
_RECENT = 0.05  # of the budget. The bar says when an older figure was measured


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


class Pace:
    """Keeps a measurement to a share of the run's time.

    The first one also builds and loads what later ones reuse. So it is free, and says nothing of their cost.
    """

    def __init__(self, share: float) -> None:
        self._share, self._due, self._is_first = share, 0.0, True

    def is_due(self, record: Record) -> bool:
        return record.seconds >= self._due or record.progress >= 1

    @contextmanager
    def measuring(self, record: Record) -> Iterator[None]:
        began = clock.now()
        yield
        if self._is_first:
            clock.refund(clock.now() - began)
        else:
            self._due = record.seconds + (clock.now() - began) / self._share
        self._is_first = False


class ExactEvaluation:
    """NashConv of each policy and the final one's return against a bot, as often as time allows."""

    def __init__(self, bot: Policy | None) -> None:
        self._bot = bot.strategy() if bot else None
        self._pace = Pace(EVALUATION_SHARE)
        self.report: dict[str, Any] = {}  # of the final policy, when it was last measured

    def __call__(self, record: Record) -> None:
        if self._pace.is_due(record):
            with self._pace.measuring(record):
                self._measure(record)

    def _measure(self, record: Record) -> None:
        final = record.policies["final"]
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
    """The latest figure. The last line shows none but the final policy's."""
    quality, measured_at = "", 0.0

    def show(record: Record) -> None:
        nonlocal quality, measured_at
        metrics, progress = record.metrics, record.progress
        if "eval/return_vs_opponent" in metrics:
            quality, measured_at = f", return {metrics['eval/return_vs_opponent']:.4g}", progress
        elif "eval/nash_conv" in metrics and "return" not in quality:
            quality, measured_at = f", NashConv {metrics['eval/nash_conv']:.4g}", progress
        elif "eval/nash_conv_estimate" in metrics and "return" not in quality:
            quality, measured_at = f", NashConv about {metrics['eval/nash_conv_estimate']:.3g}", progress
        elif progress >= 1:
            quality = ""
        is_old = quality and progress > measured_at + _RECENT
        when = f" at {measured_at:.0%}" if is_old else ""
        bar.update(progress, f"{record.episodes:,} episodes{quality}{when}")

    return show


def name_of(hook: Hook) -> str:
    while isinstance(hook, partial):
        hook = hook.func
    return str(getattr(hook, "__qualname__", type(hook).__qualname__))
