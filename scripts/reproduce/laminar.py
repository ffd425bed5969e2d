"""Figures 4, 5 and 6 of Farina, Kroer and Sandholm (2019), and the numbers behind them.

    python scripts/reproduce/laminar.py [--out laminar.png]

"The paper's" is gradient descent with simultaneous updates and linear averaging; "ours" is the default.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import tyro
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import rpg
from agents.solvers.registry import make_solver
from agents.solvers.solver import SolverSettings, final_strategy
from envs.tree import exact
from envs.tree.tree import Tree
from rpg.solving.exploiting.trade_off import draw_curve

PAPER: dict[str, Any] = {"local_minimizer": "gradient_descent", "updates": "simultaneous"}
ALPHAS = (0.001, 0.01, 0.1, 1.0, 10.0)
WEIGHTS = (10.0, 1.0, 0.3, 0.1, 0.03, 0.01, 0.001, 0.0001)
STOPS = np.unique(np.geomspace(1, 10_000, 33).round().astype(int))
ROUNDING = 1e-14  # gaps below it are drawn there


def trace(axes: Axes, label: str, style: str, tree: Tree, name: str, **settings: Any) -> None:
    """Draw a solver's gap over its iterations, and print it at powers of ten. For CFR it is NashConv."""
    solver, gaps = make_solver(name, tree, SolverSettings(**settings)), []
    for count in np.diff(STOPS, prepend=0):
        solver.iterate(int(count))
        figures = solver.metrics() or {"gap": exact.nash_conv(tree, final_strategy(solver))}
        gaps.append(max(figures["gap"], ROUNDING))
    axes.loglog(STOPS, gaps, style, label=label)
    axes.set(xlabel="iteration", ylabel="saddle-point gap")
    axes.legend(fontsize="x-small")
    shown = (f"{gap:9.1e}" for stop, gap in zip(STOPS, gaps, strict=True) if stop in (100, 1000, 10_000))
    print(f"  {label:<16}", *shown)


def heading(axes: Axes, title: str) -> None:
    axes.set_title(title, fontsize="medium")
    print(title)


def figure_4(row: list[Axes]) -> None:
    for axes, game in zip(row, ("leduc_5", "goofspiel_4_points"), strict=True):
        heading(axes, f"Figure 4: QRE at λ = 1, {game}")
        tree = rpg.load_game(game).tree
        trace(axes, "CFR+ (Nash)", "k--", tree, "cfr+")
        trace(axes, "the paper's", "-", tree, "qre", **PAPER)
        trace(axes, "ours", "-", tree, "qre")


def figure_5(row: list[Axes]) -> None:
    tree = rpg.load_game("leduc_5").tree
    for axes, (whose, settings) in zip(row, {"the paper's": PAPER, "ours": {}}.items(), strict=True):
        heading(axes, f"Figure 5: ℓ2 on leduc_5, {whose}")
        trace(axes, "CFR (Nash)", "k:", tree, "cfr", updates="simultaneous")
        trace(axes, "CFR+ (Nash)", "k--", tree, "cfr+")
        for alpha in ALPHAS:
            trace(axes, f"α = {alpha:g}", "-", tree, "l2", alpha=alpha, **settings)


def figure_6(row: list[Axes], seeds: int, runs: Path) -> None:
    """The opponent is CFR+ stopped at a NashConv of 0.1. Figures are of each run's saved final policy."""
    opponent = rpg.solve("leduc_5", "cfr+", target=0.1, out=runs / "opponent", progress=False)["run"]
    equilibrium = rpg.solve("leduc_5", "cfr+", iterations=5000, out=runs / "equilibrium", progress=False)[
        "run"
    ]
    earned = rpg.evaluate(equilibrium, against=opponent)
    minimizers = {"the paper's": "gradient_descent", "ours": "follow_the_leader"}
    for axes, (whose, minimizer) in zip(row, minimizers.items(), strict=True):
        heading(axes, f"Figure 6: exploitation on leduc_5, {whose}")
        curve = []
        for weight in WEIGHTS:
            measured = []
            for seed in range(seeds):
                settings = {"equilibrium": equilibrium, "local_minimizer": minimizer, "progress": False}
                out = runs / f"{minimizer}-{weight}-{seed}"
                result = rpg.exploit(opponent, weight=weight, seed=seed, out=out, **settings)
                saved = rpg.evaluate(out, against=opponent)
                measured.append([saved[key] - earned[key] for key in ("return", "exploitability")])
            (gain, risk), spread = np.mean(measured, axis=0), np.std(measured, axis=0)
            curve.append(result | {"gain": gain, "added_exploitability": risk})
            print(
                f"  weight {weight:<7g} gain {gain:.4f} ± {spread[0]:.4f}, risk {risk:.4f} ± {spread[1]:.4f}"
            )
        print(f"  the best response gains {curve[0]['best_response_gain']:.4f}")
        draw_curve(axes, curve)
        axes.set_yscale("symlog", linthresh=0.01)


def main(out: Path = Path("laminar.png"), seeds: int = 3) -> None:
    figure = Figure(figsize=(10, 10), layout="constrained")
    rows = [list(row) for row in figure.subplots(3, 2, sharey="row")]
    print("Gaps are after 100, 1,000 and 10,000 iterations; ± is the standard deviation over seeds.")
    figure_4(rows[0])
    figure_5(rows[1])
    with tempfile.TemporaryDirectory() as runs:
        figure_6(rows[2], seeds, Path(runs))
    figure.savefig(out, dpi=80)


if __name__ == "__main__":
    tyro.cli(main, description=__doc__)
