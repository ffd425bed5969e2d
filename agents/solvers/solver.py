"""What every solver offers, and the settings that all solvers share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from agents.regret.minimizer import checked_count
from envs.arrays import Floats
from envs.errors import require
from envs.tree.tree import Tree

State = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class SolverSettings:
    """Each solver reads the settings that name it."""

    updates: Literal["alternating", "simultaneous"] = "alternating"
    """Whether a player sees the updates that earlier players made in the same iteration."""
    averaging: float | None = None
    """Iteration t weighs t^averaging in the average. Each solver has its own default."""
    threads: int = 1
    """cfr, cfr+, dcfr, pcfr+: threads to use on a large tree. The result does not depend on it."""
    positive_discount: float = 1.5
    """dcfr: positive regrets shrink by t^x / (t^x + 1) after iteration t. The paper's α."""
    negative_discount: float = 0.0
    """dcfr: the same for negative regrets. The paper's β."""
    step_size: float | None = None
    """pgpi, acpi: multiplies the step 1/√t. By default each infostate's step adapts to its regrets."""
    step_rule: Literal["strong", "reach"] = "strong"
    """pgpi, acpi: scale a step by the others' reach (strong), or by the player's own reach too (reach)."""
    link: Literal["polynomial", "exponential"] = "polynomial"
    """rcfr: play in proportion to max(R, 0)^(power − 1), or to exp(R / temperature)."""
    power: float = 2.0
    """rcfr: the polynomial link's p."""
    temperature: float | None = None
    """rcfr: the exponential link's τ. By default it follows the size of the game's regrets."""
    partitions: int = 50
    """rcfr: how many times the infostates are hashed."""
    buckets: int = 10
    """rcfr: buckets in a partition. As many as there are infostates gives exact features."""
    ridge: float = 1e-6
    """rcfr: the weight of the regression's ℓ2 penalty."""
    seed: int = 0
    """rcfr: seeds the hashing."""
    rationality: float = 1.0
    """qre: the logit response's λ. Larger is nearer to a Nash equilibrium."""
    alpha: float = 0.1
    """l2: the weight of the ℓ2 regulariser."""
    epsilon: float = 0.01
    """perturbed: the least probability of any action."""
    local_minimizer: str = "auto"
    """qre, l2, perturbed: auto, mirror_descent, gradient_descent, follow_the_leader, regret_matching,
    regret_matching+ or predictive_regret_matching+."""

    def __post_init__(self) -> None:
        require(self.power > 1, f"power is {self.power}. The polynomial link needs p > 1; 2 gives CFR's.")
        for name in ("step_size", "temperature", "partitions", "buckets", "ridge", "threads"):
            value = getattr(self, name)
            require(value is None or value > 0, f"{name} is {value}. Give a number above 0.")
        require(self.seed >= 0, f"seed is {self.seed}. Give 0 or more.")
        # Larger exponents would overflow float64 in a long run.
        require(
            0 <= (self.averaging or 0) <= 16, f"averaging is {self.averaging}. Give a power from 0 to 16."
        )


class Solver(ABC):
    """Improves a strategy of every player. On a tree, strategies are float64[tree.num_sequences]."""

    final: Literal["average", "current"] = "average"  # the strategy that is its answer

    def __init__(self, settings: SolverSettings, averaging: float) -> None:
        """`averaging` is the algorithm's own, which the settings may replace."""
        self.alternating = settings.updates == "alternating"
        self.averaging = float(averaging if settings.averaging is None else settings.averaging)
        self.iterations = 0

    def iterate(self, count: int) -> None:
        self._run(checked_count(count, "iterations"))

    @abstractmethod
    def _run(self, count: int) -> None:
        """Run `count` more iterations. How a run is split into calls must not change its result."""

    @abstractmethod
    def current(self) -> NDArray[Any]:
        """The strategy that the next iteration plays."""

    @abstractmethod
    def average(self) -> NDArray[Any]:
        """The reach-weighted average of the strategies played so far."""

    def metrics(self) -> dict[str, float]:
        """Figures to report beside NashConv, such as `gap`. Asking must not change the iterates."""
        return {}

    def state(self) -> State:
        """All the arrays that `restore` needs."""
        return {"iterations": np.array([self.iterations])}

    def restore(self, state: State) -> None:
        """Make a new solver of the same game and settings continue, bit for bit, from `state`."""
        require_fit(state, self.state())
        self.iterations = int(state["iterations"][0])


def require_fit(saved: State, own: State) -> None:
    for name, array in own.items():
        fits = name in saved and saved[name].shape == array.shape
        require(fits, f"The saved {name!r} does not fit this game and solver. Start a new run.")


def is_two_player_zero_sum(tree: Tree) -> bool:
    """Whether low regret promises a Nash equilibrium. A constant sum counts as zero."""
    totals = tree.terminal_payoffs.sum(axis=1)
    return tree.num_players == 2 and bool(np.ptp(totals) <= 1e-9 * np.abs(tree.terminal_payoffs).max())


def final_strategy(solver: Solver) -> Floats:
    return solver.average() if solver.final == "average" else solver.current()
