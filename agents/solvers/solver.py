"""What a solver of a compiled tree offers, and the settings that all solvers share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Floats
from envs.errors import choose, require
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
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, float):
                require(math.isfinite(value), f"{field.name} is {value}. Give a finite number.")
        choose("updates", self.updates, ("alternating", "simultaneous"))
        choose("step_rule", self.step_rule, ("strong", "reach"))
        choose("link", self.link, ("polynomial", "exponential"))
        require(self.power > 1, f"power is {self.power}. The polynomial link needs p > 1; 2 gives CFR's.")
        for name in ("step_size", "temperature", "partitions", "buckets", "ridge", "threads"):
            value = getattr(self, name)
            require(value is None or value > 0, f"{name} is {value}. Give a number above 0.")
        require(self.seed >= 0, f"seed is {self.seed}. Give 0 or more.")
        # Larger exponents would overflow float64 in a long run.
        require(
            0 <= (self.averaging or 0) <= 16, f"averaging is {self.averaging}. Give a power from 0 to 16."
        )


class Solver(Protocol):
    """Improves a strategy of every player of a tree. Strategies are float64[tree.num_sequences].

    A solver may also have these attributes:

    - `final`: "average" (the default) or "current", the strategy that is its answer;
    - `target_metric`: the entry of `metrics()` that a target applies to, in place of NashConv.
    """

    def iterate(self, count: int) -> None:
        """Run `count` more iterations. How a run is split into calls must not change its result."""

    def current(self) -> Floats:
        """The strategy that the next iteration plays."""

    def average(self) -> Floats:
        """The reach-weighted average of the strategies played so far."""

    def metrics(self) -> dict[str, float]:
        """Figures to report beside NashConv, such as `gap`. Asking must not change the iterates."""

    def state(self) -> State:
        """All the arrays that `restore` needs, the iteration count among them."""

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Make a new solver of the same tree and settings continue, bit for bit, from `state`."""


def is_two_player_zero_sum(tree: Tree) -> bool:
    """Whether low regret promises a Nash equilibrium. A constant sum counts as zero."""
    totals = tree.terminal_payoffs.sum(axis=1)
    return tree.num_players == 2 and bool(np.ptp(totals) <= 1e-9 * np.abs(tree.terminal_payoffs).max())


def final_name(solver: Solver) -> str:
    return choose("final strategy", getattr(solver, "final", "average"), ("average", "current"))


def final_strategy(solver: Solver) -> Floats:
    return solver.average() if final_name(solver) == "average" else solver.current()
