"""Links and partition counts in linear f-RCFR: D'Orazio, Morrill, Wright and Bowling (2020), Figures 1, 2.

    python scripts/reproduce/f_rcfr.py                # about five minutes
    python scripts/reproduce/f_rcfr.py --mode full    # the paper's grid: most of a day on one core

Each figure is the exploitability of the average policy in a run's last checkpoint, times 1,000: milli-big-
blinds in Leduc. Runs are kept under --out, so running the script again goes on where it stopped.
"""

import fnmatch
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import tyro
from matplotlib.figure import Figure

import rpg
from envs.arrays import Floats
from rpg.runs.reporting.metrics import read_metrics

GameName = Literal["leduc", "goofspiel", "random-goofspiel"]


class Testbed(NamedTuple):
    game: str
    partitions: tuple[int, ...]
    temperatures: tuple[float, ...]


TESTBEDS = {
    "leduc": Testbed("leduc_poker", (10, 20, 30, 40, 50), (0.01, 0.05, 0.1, 0.5, 1)),
    "goofspiel": Testbed(
        "goofspiel(num_cards=5,imp_info=True,points_order=descending)", (20, 40, 50, 60), (0.1, 0.5, 1, 5, 10)
    ),
    "random-goofspiel": Testbed(
        "goofspiel(num_cards=4,imp_info=True,points_order=random)",
        (30, 60, 90, 120),
        (0.01, 0.05, 0.1, 0.5, 1),
    ),
}
POWERS = (1.1, 1.5, 2, 2.5, 3)
FAMILIES = {"best exponential link": "τ = *", "best polynomial link": "p = *", "p = 2": "p = 2"}


@dataclass(frozen=True)
class Options:
    mode: Literal["quick", "full"] = "quick"
    """quick: 1,000 iterations, 3 seeds, 2 links of each kind. full: 100,000, 5 and 5."""
    games: tuple[GameName, ...] = ("leduc", "goofspiel", "random-goofspiel")
    iterations: int | None = None
    seeds: int | None = None
    partitions: tuple[int, ...] = ()
    powers: tuple[float, ...] = ()
    temperatures: tuple[float, ...] = ()
    workers: int = 1
    out: Path = Path("logs/f_rcfr")


class Outcome(NamedTuple):
    """Of one setting, with a row for each seed."""

    iterations: Floats  # [rows logged]
    curves: Floats  # [seeds, rows logged]
    final: Floats  # [seeds]
    error: Floats  # [seeds] the ℓ1 error of the estimated regrets, at the end


Grid = dict[int, dict[str, Outcome]]  # partitions -> link -> outcome


def run_seeds(folder: Path, game: str, iterations: int, seeds: int, settings: dict[str, Any]) -> Outcome:
    """Tabular CFR if there are no settings."""
    curves, final, error = [], [], []
    for seed in range(seeds):
        run = folder / f"seed-{seed}"
        if (run / "config.toml").exists():
            rpg.solve(resume=run, progress=False)
        else:
            solver = {"solver": "rcfr", "seed": seed, **settings} if settings else {"solver": "cfr"}
            rpg.solve(game, iterations=iterations, out=run, progress=False, **solver)
        rows = read_metrics(run)
        curves.append([1000 * row["eval/exploitability"] for row in rows])
        final.append(1000 * rpg.evaluate(run, which="average")["exploitability"])
        error.append(rows[-1].get("eval/estimation_error", 0.0))
    return Outcome(*map(np.array, ([row["iterations"] for row in rows], curves, final, error)))


def run_grid(name: str, options: Options) -> tuple[Grid, Outcome]:
    testbed, quick = TESTBEDS[name], options.mode == "quick"
    iterations = options.iterations or (1_000 if quick else 100_000)
    seeds = options.seeds or (3 if quick else 5)
    links: dict[str, dict[str, Any]] = {
        f"p = {power:g}": {"power": float(power)}
        for power in options.powers or (POWERS[1:3] if quick else POWERS)
    }
    for tau in options.temperatures or (testbed.temperatures[0:3:2] if quick else testbed.temperatures):
        links[f"τ = {tau:g}"] = {"link": "exponential", "temperature": float(tau)}
    folder, grid = options.out / f"{name}-{iterations}", defaultdict[int, dict[str, Outcome]](dict)
    cfr = run_seeds(folder / "cfr", testbed.game, iterations, 1, {})
    with ProcessPoolExecutor(options.workers) as pool:
        jobs = {}
        for partitions in options.partitions or testbed.partitions:
            for label, link in links.items():
                settings = {"partitions": partitions, **link}
                run = folder / ",".join(f"{key}={value}" for key, value in settings.items())
                jobs[partitions, label] = pool.submit(
                    run_seeds, run, testbed.game, iterations, seeds, settings
                )
        for (partitions, label), job in jobs.items():
            grid[partitions][label] = job.result()
    return grid, cfr


def best(links: dict[str, Outcome], pattern: str = "*") -> str | None:
    """The link with the least mean final exploitability, as the paper picks it."""
    return min(fnmatch.filter(links, pattern), key=lambda label: links[label].final.mean(), default=None)


def rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):,g}"


def print_table(name: str, grid: Grid, cfr: Outcome) -> None:
    print(f"\n{name}, after {cfr.iterations[-1]:,.0f} iterations. Tabular CFR: {cfr.final[0]:.3g}\n")
    print("| partitions | " + " | ".join(map(str, grid)) + " |\n" + "|---" * (len(grid) + 1) + "|")
    for family, pattern in FAMILIES.items():
        picks = [(links[label].final, label) for links in grid.values() if (label := best(links, pattern))]
        cells = [
            f"{rounded(final.mean(), 3)} ± {rounded(final.std(), 2)} ({label})" for final, label in picks
        ]
        print(f"| {family} | " + " | ".join(cells) + " |", flush=True)


def draw(axes: Any, name: str, grid: Grid, cfr: Outcome) -> None:
    learning, ending, errors = axes
    chosen = {count: (label, links[label]) for count, links in grid.items() if (label := best(links))}
    for count, (label, outcome) in chosen.items():
        learning.loglog(outcome.iterations, outcome.curves.mean(axis=0), label=f"{count} partitions, {label}")
    learning.loglog(cfr.iterations, cfr.curves[0], "k--", label="tabular CFR")
    learning.set(title=name, xlabel="iterations", ylabel="exploitability × 1,000")
    for (family, pattern), style in zip(FAMILIES.items(), ("o-", "s-", "x:"), strict=True):
        final = {
            count: links[label].final.mean()
            for count, links in grid.items()
            if (label := best(links, pattern))
        }
        ending.semilogy(list(final), list(final.values()), style, label=family)
    ending.axhline(cfr.final[0], color="k", linestyle="--")
    ending.set(xlabel="partitions", ylabel="final exploitability × 1,000")
    by_seed = np.array([outcome.error for _, outcome in chosen.values()])
    errors.plot(list(chosen), by_seed.mean(axis=1), "k-", list(chosen), by_seed, "k.")
    errors.set(xlabel="partitions", ylabel="ℓ1 error of the regrets")
    learning.legend(fontsize=7)
    ending.legend(fontsize=7)


def main(options: Options) -> None:
    figure = Figure(figsize=(4 * len(options.games), 8), layout="constrained")
    columns = figure.subplots(3, len(options.games), squeeze=False, height_ratios=[3, 3, 2]).T
    for name, axes in zip(options.games, columns, strict=True):
        grid, cfr = run_grid(name, options)
        print_table(name, grid, cfr)
        draw(axes, name, grid, cfr)
    figure.savefig(options.out / "f_rcfr.png", dpi=85)
    print(f"\nThe figure is {options.out / 'f_rcfr.png'}")


if __name__ == "__main__":
    main(tyro.cli(Options, description=__doc__))
