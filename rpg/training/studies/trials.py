"""One agent's trials, and what Optuna makes of them.

Optuna's study is made anew from the trials for each question, so that they alone need saving.
"""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState

from envs.sampling.draws import derive_seed
from rpg.evaluation.figures import better_sign
from rpg.training.studies.search_space import Dimension

STAGES = (0.3, 0.6, 1.0)  # of a trial's budget. After each but the last, it may be pruned
_RANDOM_TRIALS, _UNPRUNED_TRIALS = 6, 3  # at the start
_LEAST_SHARE = 1e-6  # of the payoff scale: a NashConv may be 0, which has no logarithm
_STATES = {"running": TrialState.RUNNING, "finished": TrialState.COMPLETE, "pruned": TrialState.PRUNED}

Figures = dict[str, float]  # the last row of a run's log


@dataclass(frozen=True)
class Aim:
    """What is wanted in one game."""

    figures: Sequence[str]  # the first of these that every trial has
    payoff_scale: float

    def loss(self, own: Figures, everyone: Sequence[Figures]) -> float:
        """On a scale that games share. It is 0 for all if they have no figure in common."""
        name = next((name for name in self.figures if all(name in each for each in everyone)), None)
        if name is None:
            return 0.0
        share = own[name] / self.payoff_scale
        return -share if better_sign(name) > 0 else math.log(max(share, _LEAST_SHARE))


@dataclass
class Trial:
    agent: str
    number: int
    drawn: dict[str, float]
    status: Literal["running", "finished", "pruned", "failed"] = "running"
    figures: list[list[Figures]] = field(default_factory=list)  # after each stage, in each game
    error: str | None = None


def loss(trial: Trial, stage: int, trials: Sequence[Trial], aims: Sequence[Aim]) -> float:
    """The mean over the games. Lower is better."""
    peers = [each.figures[stage] for each in trials if len(each.figures) > stage]
    own = trial.figures[stage]
    return statistics.fmean(aim.loss(own[i], [x[i] for x in peers]) for i, aim in enumerate(aims))


@dataclass(frozen=True)
class Search:
    space: Mapping[str, Dimension]
    planned: Mapping[str, Any]  # for the first game. The first trial has them, where they lie in the space
    aims: Sequence[Aim]
    seed: int

    def settings(self, trial: Trial) -> dict[str, Any]:
        """A tuned setting keeps its controller, which giving it would otherwise stop."""
        chosen = {key: self.space[key].setting(drawn) for key, drawn in trial.drawn.items()}
        if trial.number == 0 and len(self.aims) > 1:  # the first game's plan may not suit the others
            chosen = {
                key: x for key, x in chosen.items() if self.space[key].drawn(self.planned.get(key)) is None
            }
        steer = list(self.planned["steer"])
        is_steered = "steer" not in chosen and {key.removeprefix("final_") for key in chosen} & set(steer)
        return chosen | ({"steer": steer} if is_steered else {})

    def draw(self, earlier: Sequence[Trial]) -> dict[str, float]:
        seed = derive_seed(self.seed, len(earlier)) % 2**32
        with self._study(earlier, seed) as study:
            usual = {key: each.drawn(self.planned.get(key)) for key, each in self.space.items()}
            if not earlier:
                study.enqueue_trial({key: x for key, x in usual.items() if x is not None})
            return study.ask(self._distributions).params

    def is_behind(self, trial: Trial, trials: Sequence[Trial]) -> bool:
        """Whether it does worse than the median of the finished ones did at this stage."""
        with self._study(trials, 0) as study:
            pruner = optuna.pruners.MedianPruner(n_startup_trials=_UNPRUNED_TRIALS)
            return pruner.prune(study, self._frozen(trial, trials, stages=[len(trial.figures) - 1]))

    @contextmanager
    def _study(self, trials: Sequence[Trial], seed: int) -> Iterator[optuna.Study]:
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        try:
            sampler = optuna.samplers.TPESampler(n_startup_trials=_RANDOM_TRIALS, seed=seed)
            study = optuna.create_study(sampler=sampler)
            study.add_trials(self._frozen(each, trials, range(len(each.figures))) for each in trials)
            yield study
        finally:
            optuna.logging.set_verbosity(verbosity)

    def _frozen(self, trial: Trial, trials: Sequence[Trial], stages: Sequence[int]) -> FrozenTrial:
        """A failed one counts as pruned at once, so that the search moves away from it."""
        losses = {stage: loss(trial, stage, trials, self.aims) for stage in stages}
        return optuna.trial.create_trial(
            state=_STATES.get(trial.status, TrialState.PRUNED),
            value=losses[len(STAGES) - 1] if trial.status == "finished" else None,
            params=trial.drawn,
            distributions=self._distributions,
            intermediate_values=losses,
        )

    @property
    def _distributions(self) -> dict[str, BaseDistribution]:
        return {key: _distribution(each) for key, each in self.space.items()}


def _distribution(each: Dimension) -> BaseDistribution:
    if each.choices:
        return CategoricalDistribution(range(len(each.choices)))
    if each.is_whole:
        return IntDistribution(int(each.low), int(each.high), log=each.is_log)
    return FloatDistribution(each.low, each.high, log=each.is_log)
