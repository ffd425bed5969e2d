"""The figures of Sychrovský et al. (2024): NOA and NPRM beside regret matching, in and out of distribution.

    python scripts/reproduce/learning_not_to_regret.py [--out logs/learning-not-to-regret] [--boards 20]

Half an hour of one core. Run it again to go on after a stop: runs resume, and curves are kept in --out.
"""

import json
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import tyro
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import rpg
from agents.meta.online import Variant
from agents.meta.unrolling import context_of
from agents.torch_state import own_threads
from envs.arrays import Floats
from envs.distributions.distribution import Distribution, Games
from envs.distributions.river import RiverDistribution, RiverGames
from envs.storage import write_atomically
from rpg.meta.evaluation import Contestant, baselines, fresh_games, measure
from rpg.meta.settings import MetaSettings, find_distribution

LEARNERS, SEEDS, RIVER = ("noa", "nprm"), (0, 1, 2), "river-polar"
BASELINES = baselines(Variant(plus=True))
AVERAGINGS = (0, 1, 2)  # step t weighs t to this power. A baseline gets the best of them at each step
MATRIX_GAMES = 256
MATRIX_STEPS = sorted({*np.geomspace(1, 2048, 45).round().astype(int).tolist(), 64, 30 * 64})
# A river's reward and its exploitability each cost a full solve, so only some steps are measured.
RIVER_STEPS = [1, 2, 4, 8, 16, 32, 64]
RIVER_BASELINE_STEPS = sorted([*RIVER_STEPS, 6, 11, 23, 45, 90, 128])
RIVER_TARGETS = (0.04, 0.025)
OTHER_BOARDS, OTHER_STEPS = 4, (64, 2048)
Curves = dict[str, Floats]  # who -> [seeds, points, (step, exploitability, CPU seconds)]


def train(out: Path, distribution: str) -> None:
    for seed in SEEDS:
        for who in LEARNERS:
            run, began = out / f"{distribution}-{who}-{seed}", time.process_time()
            place: dict[str, Any] = {"resume" if run.exists() else "out": run}
            rpg.meta_train(distribution, who, seed=seed, progress=False, **place)
            print(f"{run}: trained for {time.process_time() - began:.0f} more CPU seconds", flush=True)


def kept(file: Path, find: Callable[..., object], *arguments: object) -> Floats:
    if not file.exists():
        write_atomically(file, json.dumps(find(*arguments)).encode())
    return np.array(json.loads(file.read_text()))


def learner(run: Path, games: Games, distribution: Distribution) -> Contestant:
    network = rpg.meta.load_learner(run).network
    player = network.player(context_of(games, distribution.features), distribution.payoff_range)
    return player, network.variant


def evaluate(out: Path, trained_on: str, played_on: str, count: int) -> tuple[Curves, Games]:
    """Every minimizer on one batch of unseen games."""
    distribution = find_distribution(played_on, MetaSettings(played_on, LEARNERS[0]), training=False)
    # Full rivers are solved afresh for each reward, so one batch can serve everyone.
    games, is_river = fresh_games(distribution, count, 0), played_on == RIVER
    learner_steps, baseline_steps = (RIVER_STEPS, RIVER_BASELINE_STEPS) if is_river else (MATRIX_STEPS,) * 2

    def curve(contestant: Contestant, steps: list[int], averagings: tuple[int, ...]) -> list[object]:
        return list(
            measure(contestant, games, distribution.actions, steps[-1], steps, time.process_time, averagings)
        )

    def learner_curve(who: str, seed: int) -> list[object]:
        return curve(learner(out / f"{trained_on}-{who}-{seed}", games, distribution), learner_steps, (0,))

    prefix = f"{played_on}-{count}"
    curves = {
        who: np.stack([kept(out / f"{prefix}-{who}-{seed}.json", learner_curve, who, seed) for seed in SEEDS])
        for who in LEARNERS
    }
    for who, baseline in BASELINES.items():
        curves[who] = kept(out / f"{prefix}-{who}.json", curve, baseline, baseline_steps, AVERAGINGS)[None]
    return curves, games


def report(axes: Axes, title: str, curves: Curves, shown: tuple[int, ...]) -> None:
    print(f"\n{title}: mean exploitability, for each seed")
    for who, runs in curves.items():
        steps, values = runs[0, :, 0], runs[:, :, 1]
        (line,) = axes.loglog(
            steps, values.mean(axis=0), "--" if who in BASELINES else "-", label=who.upper()
        )
        axes.fill_between(
            steps, values.min(axis=0), values.max(axis=0), color=line.get_color(), alpha=0.2, lw=0
        )
        for point in np.flatnonzero(np.isin(steps, shown)):
            each = " ".join(f"{value:.4f}" for value in values[:, point])
            print(
                f"  {who:<5} step {steps[point]:<5.0f} {each}  ({runs[:, point, 2].mean():.3g} CPU seconds)"
            )
    axes.set(title=title, xlabel="step", ylabel="exploitability of the average strategy")


def report_yardsticks(axes: Axes, games: RiverGames) -> None:
    """What never betting loses, and how far the measuring can be trusted."""
    actions = RiverDistribution(polar=True).actions
    checking = games.exploitability(np.eye(actions)[np.zeros(len(games.weights), int)])
    print(f"  always checking: {checking.mean():.4f}, from {checking.min():.4f} to {checking.max():.4f}")
    axes.legend(handles=[axes.axhline(checking.mean(), color="grey", linestyle=":", label="always check")])
    solvers = list(games.solved)
    solved = games.exploitability(np.concatenate([solver.strategies()[()] for solver in solvers]))
    error = np.mean([solver.nash_conv() for solver in solvers])
    print(f"  the solver's own opening: {solved.mean():.5f}. Its NashConv, which bounds that: {error:.5f}")


def steps_to(target: float, curve: Floats) -> float:
    """Where it first comes down to the target, between its measured steps. Infinite if it never does."""
    steps, lowest = np.log(curve[:, 0]), np.minimum.accumulate(curve[:, 1])
    return float(np.exp(np.interp(-np.log(target), -np.log(lowest), steps, right=np.inf)))


def report_speedups(curves: Curves) -> None:
    for target in RIVER_TARGETS:
        best = min(steps_to(target, curves[who][0]) for who in BASELINES)
        print(f"To reach {target}, the best baseline takes {best:.1f} steps. For each seed:")
        for who in LEARNERS:
            needed = [steps_to(target, curve) for curve in curves[who]]
            print(f"  {who:<5}", *(f"{steps:.1f} steps ({best / steps:.1f} times fewer)" for steps in needed))


def report_other_river(out: Path) -> None:
    """With deep stacks and unpolarised ranges, and the cheap rewards of training."""
    distribution = RiverDistribution(hands=64, iterations=32, warm_start=True)

    def curve(who: str, seed: int) -> list[float]:
        games = fresh_games(distribution, OTHER_BOARDS, 0)
        contestant = BASELINES.get(who) or learner(out / f"{RIVER}-{who}-{seed}", games, distribution)
        points = measure(contestant, games, distribution.actions, OTHER_STEPS[-1], OTHER_STEPS)
        return [point.exploitability for point in points]

    print(f"\nTrained on {RIVER}, run on river: mean exploitability at steps {OTHER_STEPS}")
    for who, seed in [*product(LEARNERS, SEEDS), ("rm", 0)]:
        found = kept(out / f"other-river-{who}-{seed}.json", curve, who, seed)
        print(f"  {who:<5}", *(f"{value:.4f}" for value in found))


def main(out: Path = Path("logs/learning-not-to-regret"), boards: int = 20) -> None:
    """Train both learners with three seeds, evaluate their saved weights, and draw OUT/meta.png."""
    figure = Figure(figsize=(13, 4), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    train(out, "rps")
    report(left, "rps", evaluate(out, "rps", "rps", MATRIX_GAMES)[0], (64, 30 * 64))
    left.legend()
    curves, _ = evaluate(out, "rps", "uniform-matrix", MATRIX_GAMES)
    report(middle, "trained on rps, run on uniform-matrix", curves, (64, 2048))
    if boards:
        train(out, RIVER)
        curves, games = evaluate(out, RIVER, RIVER, boards)
        assert isinstance(games, RiverGames)
        report(right, f"{RIVER}, {boards} unseen boards", curves, (1, 4, 16, 64, 128))
        report_yardsticks(right, games)
        report_speedups(curves)
        report_other_river(out)
    figure.savefig(out / "meta.png", dpi=80)


if __name__ == "__main__":
    with own_threads():
        tyro.cli(main)
