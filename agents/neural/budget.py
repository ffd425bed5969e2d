"""What a training may spend, how much it has, and where that puts its schedules."""

import math
from dataclasses import dataclass

FIRST_STEPS = 2048  # in a usual first batch
UPDATES_PER_GROWTH = 300  # in which such a batch, with the usual noise, gains its first size again


@dataclass(frozen=True)
class Budget:
    """The first of its limits to run out ends the training."""

    batch_episodes: int
    episodes: int | None = None
    steps: int | None = None
    minutes: float | None = None
    most_batch_episodes: int | None = None


@dataclass
class Counters:
    episodes: int = 0
    steps: int = 0
    seconds: float = 0.0
    # Where the budget was last changed: the share of the new one that was spent, and the schedules' place.
    spent_then: float = 0.0
    scheduled_then: float = 0.0

    def spent(self, budget: Budget) -> float:
        by_episodes = self.episodes / budget.episodes if budget.episodes else 0.0
        by_steps = self.steps / budget.steps if budget.steps else 0.0
        by_time = self.seconds / (60 * budget.minutes) if budget.minutes else 0.0
        return min(max(by_episodes, by_steps, by_time), 1.0)

    def scheduled(self, budget: Budget) -> float:
        """From 0 to 1. It is `spent`, unless the budget has changed."""
        since = (self.spent(budget) - self.spent_then) / (1 - self.spent_then) if self.spent_then < 1 else 1.0
        return self.scheduled_then + (1 - self.scheduled_then) * since

    def next_episodes(self, budget: Budget, growth: float = 1.0, first: float | None = None) -> int:
        """`first` episodes now hold as many steps as the budget's first batch was meant to."""
        first = first or budget.batch_episodes
        limits = [int(growth * first)]
        if budget.most_batch_episodes:  # it bounds the memory, so it is a number of steps too
            most = max(budget.most_batch_episodes, budget.batch_episodes)
            limits.append(int(most * first / budget.batch_episodes))
        if budget.episodes:
            limits.append(budget.episodes - self.episodes)
        if budget.steps and self.steps:  # a little more than is left, so that no tiny batch follows
            limits.append(math.ceil(1.1 * (budget.steps - self.steps) * self.episodes / self.steps))
        return max(min(limits), 1)

    def change_budget(self, old: Budget, new: Budget) -> None:
        """What is left of the schedules stretches over what is left of the budget.

        Going back to the larger steps and entropy of an earlier stage would undo what the run has reached.
        """
        if self.spent(old) != self.spent(new):
            self.scheduled_then, self.spent_then = self.scheduled(old), self.spent(new)
