"""Hooks: functions that the training loop calls now and then with a record of where it stands."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from rpg.players.policy import Policy
from rpg.runs.reporting.progress import ProgressBar
from rpg.runs.run import Run

_RECENT = 0.05  # of the budget. The bar says when an older figure was measured


@dataclass(frozen=True)
class Record:
    """Where a training run stands, as a hook is told it."""

    updates: int  # batches learned from
    episodes: int  # played so far
    steps: int  # decisions made, by all players
    seconds: float  # of training so far
    progress: float  # the share of the budget that is spent; 1 in the last record
    policies: Mapping[str, Policy]  # current, ema, average and final. They change as training goes on
    metrics: dict[str, float]  # by tag. What a hook adds here is logged too


Hook = Callable[[Record], object]
"""Called at the start of the curve, about every 1% of the budget and at the end. Only True stops the run."""


@dataclass(frozen=True)
class Target:
    nash_conv: float

    def __call__(self, record: Record) -> bool:
        return record.metrics.get("eval/nash_conv", float("inf")) <= self.nash_conv


@dataclass(frozen=True)
class Pause:
    share: float  # of the budget

    def __call__(self, record: Record) -> bool:
        return record.progress >= self.share


def log_to(run: Run) -> Hook:
    """metrics.csv and TensorBoard."""
    return lambda record: run.log(
        record.steps, {"episodes": record.episodes, "seconds": round(record.seconds, 3), **record.metrics}
    )


def show_on(bar: ProgressBar, is_one_team: bool = False) -> Hook:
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
        elif "eval/self_play_return" in metrics and is_one_team:
            quality, measured_at = f", return {metrics['eval/self_play_return']:.4g}", progress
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
