"""When a run logs and measures. Under a budget of steps or episodes, no clock has a say."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from typing import Any

from agents.neural.budget import Counters
from agents.neural.plan import outlook
from envs.game import Game
from rpg.runs.reporting import clock
from rpg.training.hooks import Record
from rpg.training.planning.config import TrainConfig
from rpg.training.planning.measuring import measure

CURVE_POINTS = 25  # a measure that is cheap has at least so many
_CHEAP_SECONDS = 2.0  # for all of them together
_MARKS, _TICKS = 100, 10_000  # a budget of minutes is counted in ticks


@dataclass(frozen=True)
class Point:
    """Batches end in other places on each seed, so a row is labelled with the mark that its update passed."""

    label: dict[str, int]  # empty for a mark on the clock
    progress: float
    span: tuple[Fraction, Fraction]  # the part of every curve that ends here, the whole being 0 to 1
    is_row: bool = True


class Timetable:
    """Marks at about every 1% of the budget, and closer at first, for curves on a log axis."""

    def __init__(self, game: Game, config: TrainConfig, done: Counters) -> None:
        facts, limits = measure(game), config.limits
        self._budget, self.every = config.budget, config.eval_every
        self.steps, self.seconds = outlook(facts, limits, asdict(config))
        self.episodes = self.steps / facts.length
        batch = self._budget.batch_episodes
        if config.minutes:
            self._unit, self._marks = None, _marks(_TICKS, 1)
        elif config.episodes and config.episodes * facts.length <= (config.steps or math.inf):
            self._unit, self._marks = "episodes", _marks(config.episodes, batch)
        else:
            self._unit, self._marks = "steps", _marks(int(self.steps), int(batch * facts.length))
        self._count, self._steps, self._is_first = self._passed(done), done.steps, True

    def points_of(self, seconds: float, share: float) -> int:
        """For a measure that is guessed to take so long, and may have this share of the run."""
        cheaply = min(_CHEAP_SECONDS / seconds, CURVE_POINTS)
        return max(1 + int(share * self.seconds / seconds), int(cheaply))

    def seconds_at(self, record: Record) -> float:
        """Roughly how long the run has trained."""
        return self.seconds * record.steps / self.steps if self._unit else record.seconds

    def since_last(self, done: Counters) -> list[Point]:
        """In the order of their rows. The end of the run is not among them."""
        first, self._count = self._count, self._passed(done)
        if self._count == first and not (self.every or self._is_first):
            return []
        if self._unit == "steps":
            spans = [(number, number + 1) for number in range(first, self._count)]
        else:  # rows are told apart by their steps, so an update has only one
            spans = [(first, self._count)] if self._count > first and done.spent(self._budget) < 1 else []
        parts = 0 if self.every else Fraction(1, len(self._marks) + 1)
        marked = [
            ({self._unit: self._marks[end - 1]} if self._unit else {}, start * parts, end * parts)
            for start, end in spans
        ]
        if self.every and (steps := done.steps - done.steps % self.every) > self._steps:
            marked = [each for each in marked if each[0].get("steps", done.steps) != steps]
            marked.append(({"steps": steps}, 0, 1))
        self._steps = done.steps
        points = [
            Point(label, replace(done, **label).spent(self._budget), (Fraction(start), Fraction(end)))
            for label, start, end in sorted(marked, key=lambda each: each[0].get("steps", math.inf))
        ]
        if self._is_first and not points:  # the hooks see every start
            points = [Point({}, done.spent(self._budget), (Fraction(0), Fraction(0)), is_row=False)]
        self._is_first = False
        return [point for point in points if point.progress < 1]

    def _passed(self, done: Counters) -> int:
        place = getattr(done, self._unit) if self._unit else _TICKS * done.spent(self._budget)
        return bisect_right(self._marks, place)


def _marks(total: int, batch: int) -> list[int]:
    """Multiples of the first batch, and far enough apart that a later batch seldom passes two."""
    widest, marks, count = math.ceil(total / _MARKS / batch), [], 1
    while (count + widest) * batch <= total:
        marks.append(count * batch)
        count += min(max(count // 4, 1), widest)
    return marks


class Measure(ABC):
    """Fills in the records at `points` of the marks, evenly spread. The last of them is the run's end."""

    share = 0.04  # of the run
    first_seconds = 0.0  # the first time also builds what later ones reuse, so it is charged only this much

    def __init__(self, points: int) -> None:
        self.points = points
        self.report: dict[str, Any] = {}  # what the run's result says of the final policy
        self._rests_until: float | None = None

    @abstractmethod
    def measure(self, record: Record) -> None: ...

    def is_due(self, record: Record, point: Point) -> bool:
        """Measuring uses up a budget of minutes, so there a wrong guess of its cost must not stand."""
        start, end = (int(self.points * share) for share in point.span)
        return end > start and bool(point.label or record.seconds >= (self._rests_until or 0))

    def is_due_at_end(self, record: Record) -> bool:
        return True

    def take(self, record: Record) -> None:
        began = clock.now()
        self.measure(record)
        seconds = clock.now() - began
        if self._rests_until is None:
            clock.refund(max(seconds - self.first_seconds, 0))
            seconds = min(seconds, self.first_seconds)
        self._rests_until = record.seconds + seconds / self.share
