"""How much of a run's budget is spent, and where that puts its schedules."""

from dataclasses import dataclass

from rpg.training.planning.config import TrainConfig


@dataclass
class Counters:
    episodes: int = 0
    steps: int = 0
    seconds: float = 0.0
    # Where the budget was last changed: the share of the new one that was spent, and the schedules' place.
    spent_then: float = 0.0
    scheduled_then: float = 0.0

    def spent(self, config: TrainConfig) -> float:
        by_episodes = self.episodes / config.episodes if config.episodes else 0.0
        by_steps = self.steps / config.steps if config.steps else 0.0
        by_time = self.seconds / (60 * config.minutes) if config.minutes else 0.0
        return min(max(by_episodes, by_steps, by_time), 1.0)

    def scheduled(self, config: TrainConfig) -> float:
        """From 0 to 1. It is `spent`, unless the budget has changed."""
        since = (self.spent(config) - self.spent_then) / (1 - self.spent_then) if self.spent_then < 1 else 1.0
        return self.scheduled_then + (1 - self.scheduled_then) * since

    def change_budget(self, old: TrainConfig, new: TrainConfig) -> None:
        """What is left of the schedules stretches over what is left of the budget.

        Going back to the larger steps and entropy of an earlier stage would undo what the run has reached.
        """
        if self.spent(old) != self.spent(new):
            self.scheduled_then, self.spent_then = self.scheduled(old), self.spent(new)
