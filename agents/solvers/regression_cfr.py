"""Linear f-RCFR (D'Orazio, Morrill, Wright and Bowling 2020): CFR that plays from estimated regrets.

Each player has a ridge regression for each action, over the infostates that offer it. The paper adds up
weights fitted to each iteration's regrets. Ridge regression is linear in its targets, so we get the same
estimates by fitting the summed regrets, which measuring the estimation error needs anyway.
"""

import numpy as np

from agents.regret.bounds import exploitability_bound
from agents.regret.link_functions import ExponentialLink, Link, PolynomialLink
from agents.solvers.hashed_ridge import Ridge, factor_size, tug_of_war_features
from agents.solvers.self_play import LocalRuleSolver
from agents.solvers.solver import SolverSettings, State, is_two_player_zero_sum
from envs.arrays import Floats
from envs.errors import require
from envs.tree import exact
from envs.tree.passes import back_up, normalize
from envs.tree.sequence_form import Slots
from envs.tree.tree import Tree

_LEAST_PROBABILITY = 1e-6  # of an action, when the exponential link starts from a strategy
MAX_BYTES = 2 * 10**9  # for all the features and factorised regressions


class RegressionCFR(LocalRuleSolver):
    def __init__(self, name: str, tree: Tree, settings: SolverSettings) -> None:
        super().__init__(tree, settings)
        self.link: Link = (
            PolynomialLink(settings.power)
            if settings.link == "polynomial"
            else ExponentialLink(settings.temperature or _default_temperature(tree))
        )
        self.regrets, self.estimates = np.zeros((2, tree.num_sequences))
        self.link_errors = np.zeros(tree.num_infostates)  # Σ_t ‖g(R) − g(R̃)‖₁ of the strategies played
        self.pending_errors = np.zeros(tree.num_infostates)  # that of the strategy about to be played
        self.is_warm = False  # the bound is for regrets that start at 0
        _check_size(tree, settings)
        rng = np.random.default_rng(settings.seed)
        self.players = [
            _Player(tree, player, self.form.slot, settings, rng) for player in range(tree.num_players)
        ]

    def _update(self, player: int) -> None:
        blocks, own = self.form.blocks, self.players[player]
        for part in self.form.parts(player):
            back_up(blocks, part, self.strategy, self.utility, self.scratch, 1.0)
        self.regrets[own.slots] += self.utility[own.slots]
        for slots, regression in own.regressions:
            self.estimates[slots] = regression(self.regrets[slots])

        weights, true = (self.link(own.table(vector)) for vector in (self.estimates, self.regrets))
        self.link_errors[own.infostates] += self.pending_errors[own.infostates]
        self.pending_errors[own.infostates] = np.abs(weights - true).sum(axis=0)
        self.strategy[own.slots] = weights.take(own.cells)
        for part in self.form.parts(player):
            normalize(blocks, part, self.strategy, self.scratch)

    def _start_regrets(self, regrets: Floats) -> None:
        """Those that the link turns into the strategy."""
        self.is_warm, link = True, self.link
        if isinstance(link, ExponentialLink):
            self.regrets[:] = link.temperature * np.log(np.maximum(self.strategy, _LEAST_PROBABILITY))
        else:
            self.regrets[:] = regrets * np.maximum(self.strategy, 1e-300) ** (1 / (link.power - 1) - 1)
        self.regrets[: self.tree.num_players] = 0

    def metrics(self) -> dict[str, float]:
        metrics = {
            "estimation_error": float(np.abs(self.regrets - self.estimates).sum()),
            "link_error": float(self.link_errors.sum()),
        }
        if (
            not (self.alternating or self.is_warm)
            and self.averaging == 0
            and is_two_player_zero_sum(self.tree)
        ):
            metrics["exploitability_bound"] = exploitability_bound(
                self.link,
                actions=np.diff(self.tree.first_sequence),
                iterations=max(self.iterations, 1),  # before the first, the average is already what it plays
                utility_bound=float(np.abs(self.tree.terminal_payoffs).max()) or 1.0,
                link_errors=self.link_errors,
            )
        return metrics

    def _per_slot(self) -> State:
        return {**super()._per_slot(), "regrets": self.regrets, "estimates": self.estimates}

    def _memory(self) -> State:
        errors = {"link_errors": self.link_errors, "pending_errors": self.pending_errors}
        return errors | ({"is_warm": np.ones(1)} if self.is_warm else {})

    def restore(self, state: State) -> None:
        self.is_warm = "is_warm" in state
        super().restore(state)


class _Player:
    """One player's regressions, and the places of that player's slots in a table [actions, infostates]."""

    def __init__(
        self, tree: Tree, player: int, slot: Slots, settings: SolverSettings, rng: np.random.Generator
    ) -> None:
        self.slots = tree.player_sequences(player)
        self.infostates = slice(*tree.first_infostate[player : player + 2])
        sequences = np.arange(self.slots.start, self.slots.stop)
        slots, actions = slot[sequences].astype(np.intp), tree.sequence_action[sequences]
        self.regressions = []
        for action in np.unique(actions):
            offered = slots[actions == action]
            features = tug_of_war_features(len(offered), settings.partitions, settings.buckets, rng)
            self.regressions.append((offered, Ridge(features, settings.ridge)))

        owner = tree.sequence_infostate[sequences]
        row = sequences - tree.first_sequence[owner]
        self._table = np.full((row.max(initial=0) + 1, self.infostates.stop - self.infostates.start), -np.inf)
        self.cells = np.empty_like(slots)
        self.cells[slots - self.slots.start] = row * self._table.shape[1] + owner - self.infostates.start

    def table(self, per_slot: Floats) -> Floats:
        """−∞ past an infostate's last action. The next call overwrites it."""
        self._table.reshape(-1)[self.cells] = per_slot[self.slots]
        return self._table


def _default_temperature(tree: Tree) -> float:
    """Twice the mean gap, under uniform play, between an infostate's best and worst counterfactual values."""
    values, starts = exact.counterfactual_values(tree, tree.uniform()), tree.first_sequence[:-1]
    gaps = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    return 2 * float(gaps[gaps > 0].mean()) if gaps.any() else 1.0


def _check_size(tree: Tree, settings: SolverSettings) -> None:
    needed = 0
    for player in range(tree.num_players):
        for rows in np.bincount(tree.sequence_action[tree.player_sequences(player)]).tolist():
            columns = settings.partitions * min(settings.buckets, rows)
            needed += 8 * factor_size(rows, columns) ** 2 + 16 * rows * settings.partitions
    require(
        needed <= MAX_BYTES,
        f"rcfr would need {needed / 1e9:,.1f} GB for its regressions, and its limit is {MAX_BYTES / 1e9:g}. "
        "Use fewer partitions or buckets.",
    )
