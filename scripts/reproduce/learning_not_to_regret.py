"""The figures of Sychrovský et al. (2024): NOA and NPRM beside RM and PRM, in and out of distribution.

    python scripts/reproduce/learning_not_to_regret.py [--out logs/learning-not-to-regret] [--boards 5]

About half an hour of one core. Run it again to go on after a stop: runs resume, and curves are kept in --out.
"""

import json
import time
from pathlib import Path

import numpy as np
import tyro
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import rpg
from agents.meta.online import Variant
from agents.meta.unrolling import context_of
from envs.distributions.distribution import Games
from envs.storage import write_atomically
from rpg.meta.evaluation import baselines, fresh_games, measure
from rpg.meta.settings import MetaSettings, find_distribution, preset
from rpg.runs.torch_state import own_torch_state

LEARNERS, BASELINES, SEEDS = ("noa", "nprm"), ("rm", "prm"), (0, 1, 2)
MATRIX_GAMES = 256
MATRIX_STEPS = sorted({*np.geomspace(1, 2048, 45).round().astype(int).tolist(), 64, 30 * 64})
# A river's reward and its exploitability each cost a full solve, so only some steps are measured.
RIVER_STEPS = [1, 2, 4, 8, 16]
RIVER_BASELINE_STEPS = [*RIVER_STEPS, 32, 48, 80, 120, 160]
Curves = dict[str, NDArray[np.float64]]  # who -> [seeds, points, (step, exploitability, CPU seconds)]


def train(out: Path, distribution: str) -> None:
    for seed in SEEDS:
        for learner in LEARNERS:
            run, began = out / f"{distribution}-{learner}-{seed}", time.process_time()
            place = {"resume" if run.exists() else "out": run}
            rpg.meta_train(distribution, learner, seed=seed, progress=False, **place, **preset(distribution))
            print(f"{run}: trained for {time.process_time() - began:.0f} more CPU seconds", flush=True)


def evaluate(out: Path, trained_on: str, played_on: str, batch: int) -> Curves:
    """Every minimizer on one batch of unseen games: a single river, or many matrices."""
    settings = MetaSettings(played_on, LEARNERS[0])
    distribution, river = find_distribution(played_on, settings, training=False), played_on == "river"
    # Full rivers are solved afresh for each reward, so one batch can serve everyone.
    games: Games = fresh_games(distribution, 1 if river else MATRIX_GAMES, batch)
    learner_steps, baseline_steps = (RIVER_STEPS, RIVER_BASELINE_STEPS) if river else (MATRIX_STEPS,) * 2

    def curve(who: str, seed: int) -> list[list[float]]:
        kept = out / f"{played_on}-{batch}-{who}-{seed}.json"
        if not kept.exists():
            if who in BASELINES:
                contestant, steps = baselines(Variant())[who], baseline_steps
            else:
                network = rpg.meta.load_learner(out / f"{trained_on}-{who}-{seed}").network
                player = network.player(context_of(games, distribution.features), distribution.payoff_range)
                contestant, steps = (player, network.variant), learner_steps
            points = measure(contestant, games, distribution.actions, steps[-1], steps, time.process_time)
            write_atomically(kept, json.dumps(list(points)).encode())
        return json.loads(kept.read_text())

    seeds = dict.fromkeys(LEARNERS, SEEDS) | dict.fromkeys(BASELINES, (0,))
    return {who: np.array([curve(who, seed) for seed in seeds[who]]) for who in seeds}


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
    axes.legend()


def report_speedups(curves: Curves) -> None:
    """A lower bound: the last measured step at which both baselines are still behind."""
    steps = curves["rm"][0, :, 0]
    best = np.minimum.accumulate(np.minimum(*(curves[who][0, :, 1] for who in BASELINES)))
    print("RM and PRM need more than this many times the steps, for each seed")
    for who in LEARNERS:
        for point in curves[who].transpose(1, 0, 2):
            ratios = (steps[best > level].max(initial=0) / step for step, level, _ in point)
            print(f"  {who:<5} step {point[0, 0]:<5.0f}", *(f"{ratio:.3g}" for ratio in ratios))


def main(out: Path = Path("logs/learning-not-to-regret"), boards: int = 5) -> None:
    """Train both learners with three seeds, evaluate their saved weights, and draw OUT/meta.png."""
    figure = Figure(figsize=(13, 4), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    train(out, "rps")
    report(left, "rps", evaluate(out, "rps", "rps", 0), (64, 30 * 64))
    report(
        middle, "trained on rps, run on uniform-matrix", evaluate(out, "rps", "uniform-matrix", 0), (64, 2048)
    )
    if boards:
        train(out, "river")
        by_board = [evaluate(out, "river", "river", board) for board in range(boards)]
        curves = {who: np.mean([board[who] for board in by_board], axis=0) for who in by_board[0]}
        report(right, f"river, {boards} unseen boards", curves, (1, 4, 16, 48, 160))
        report_speedups(curves)
    figure.savefig(out / "meta.png", dpi=80)


if __name__ == "__main__":
    with own_torch_state():
        tyro.cli(main)
