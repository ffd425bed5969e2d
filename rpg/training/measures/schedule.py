"""When a run takes which measurement."""

from abc import ABC, abstractmethod
from typing import Any

from rpg.runs.reporting import clock
from rpg.training.hooks import Record


class Measure(ABC):
    """Fills in a record as often as its `share` of the run's time allows, and always at the end.

    The first time also builds and loads what later ones reuse. So it is free, and says nothing of their cost.
    """

    share = 0.04

    def __init__(self) -> None:
        self.report: dict[str, Any] = {}  # what the run's result says of the final policy
        self._due: float | None = None  # in seconds

    @abstractmethod
    def measure(self, record: Record) -> None: ...

    def is_wanted(self, record: Record) -> bool:
        return record.seconds >= (self._due or 0)

    def __call__(self, record: Record) -> None:
        if record.progress < 1 and not self.is_wanted(record):
            return
        began = clock.now()
        self.measure(record)
        seconds = clock.now() - began
        if self._due is None:
            clock.refund(seconds)
        self._due = 0.0 if self._due is None else record.seconds + seconds / self.share
