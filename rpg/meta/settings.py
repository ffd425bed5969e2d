"""The settings of meta-training, their presets, and the distributions that they name."""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from envs.distributions.distribution import Distribution
from envs.distributions.matrices import MATRIX_DISTRIBUTIONS
from envs.errors import choose, require

RIVERS = ("river", "river-fixed", "river-polar")
DISTRIBUTIONS = (*MATRIX_DISTRIBUTIONS, *RIVERS)
CUSTOM = "custom"  # what a run records for a distribution given as an object
_RIVER_SETTINGS = ("bets", "train_hands", "train_iterations", "warm_start")


@dataclass(frozen=True)
class MetaSettings:
    distribution: str | None = None
    """rps, rps-fixed, uniform-matrix, river, river-fixed or river-polar."""
    learner: str | None = None
    """noa outputs the strategy; nprm predicts the next regret, and is a regret minimizer on any game."""
    seed: int = 0
    updates: int | None = None
    """Stop after this many updates in all. With no budget given: 1,000, or 1,500 on a river."""
    minutes: float | None = None
    """Stop after this much training time in all."""
    plus: bool = False
    """Sum regrets as RM+ does."""
    hedge: bool = False
    """For nprm: Hedge in place of regret matching."""
    horizon: int = 64
    """The steps that each training game is played for (16 on a river)."""
    batch: int = 32
    """Games in an update (4 on a river)."""
    hidden: int = 32
    """The width of the LSTM's two layers (64 on a river)."""
    learning_rate: float = 0.01
    decay_updates: int = 200
    """The learning rate is divided by 1 + updates / decay_updates."""
    log_every: int = 50
    """Updates between rows of metrics."""
    checkpoint_seconds: float = 5.0
    bets: tuple[float, ...] = (1.0, 2.0)
    """River: the bet sizes, as fractions of the pot. All-in is always offered."""
    train_hands: int = 64
    """River: hands in a training game, up to the full 1081. Evaluation always has them all."""
    train_iterations: int = 16
    """River: CFR+ iterations for a reward in training. Evaluation always has 1,000."""
    warm_start: bool = True
    """River: in training, CFR+ keeps its regrets from one step to the next."""
    prediction_bound: float = 2.0
    """For nprm: the bound on its prediction, as a multiple of the range of the payoffs."""

    def __post_init__(self) -> None:
        require(self.distribution, f"Give --distribution, one of: {', '.join(DISTRIBUTIONS)}.")
        if self.distribution != CUSTOM:
            choose("distribution", str(self.distribution), DISTRIBUTIONS)
        require(self.learner, "Give --learner noa or --learner nprm.")
        choose("learner", str(self.learner), ("noa", "nprm"))
        require(
            not (self.hedge and self.learner == "noa"),
            "noa outputs its strategy, so it has no matching for Hedge to replace. Use --learner nprm.",
        )
        for name in (
            "updates",
            "minutes",
            "prediction_bound",
            "horizon",
            "batch",
            "hidden",
            "learning_rate",
            "decay_updates",
            "log_every",
        ):
            value = getattr(self, name)
            require(value is None or value > 0, f"{name} is {value}. Give a number above 0.")
        for name in _RIVER_SETTINGS:
            require(
                self.distribution in RIVERS or getattr(self, name) == getattr(MetaSettings, name),
                f"{name} is only for a river. Drop it, or use --distribution river.",
            )
        for name in ("seed", "checkpoint_seconds"):
            require(getattr(self, name) >= 0, f"{name} is {getattr(self, name)}. Give 0 or more.")


def preset(distribution: object) -> dict[str, Any]:
    """On a river, many short games teach more than a few long ones."""
    on_river = {"updates": 1500, "batch": 4, "horizon": 16, "hidden": 64}
    return on_river if distribution in RIVERS else {"updates": 1000}


def find_distribution(given: str | Distribution, settings: MetaSettings, *, training: bool) -> Distribution:
    """The named distribution, or the user's own once checked. A river is cheaper in `training`."""
    if not isinstance(given, str):
        return _checked(given)
    require(
        given != CUSTOM,
        "This run was trained on your own distribution, and a run stores no code. "
        "Pass it again from Python, as `distribution=`.",
    )
    if choose("distribution", given, DISTRIBUTIONS) in MATRIX_DISTRIBUTIONS:
        return MATRIX_DISTRIBUTIONS[given]
    from envs.distributions.river import RiverDistribution

    full = RiverDistribution(settings.bets, fixed=given == "river-fixed", polar=given == "river-polar")
    if not training:
        return full
    return replace(
        full, hands=settings.train_hands, iterations=settings.train_iterations, warm_start=settings.warm_start
    )


def _checked(given: Distribution) -> Distribution:
    require(
        isinstance(given, Distribution),
        "A distribution is a name, or an object with `actions`, `features`, `payoff_range` and `sample`.",
    )
    actions, features, payoff_range = given.actions, given.features, given.payoff_range
    require(
        isinstance(actions, Integral) and actions >= 1 and isinstance(features, Integral) and features >= 0,
        f"A distribution has 1 or more actions and 0 or more features, not {actions!r} and {features!r}.",
    )
    require(
        isinstance(payoff_range, Real) and 0 < payoff_range < math.inf,
        f"The distribution's payoff_range is {payoff_range!r}. Give a positive number.",
    )
    return given
