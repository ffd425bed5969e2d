"""The claims of Srinivasan et al. (2018), from runs with `--published`: a table, and the paper's figure.

    python scripts/reproduce/published.py [--studies kuhn leduc] [--agents qpg rpg] [--seeds 1 2 3 4 5]

Each figure is exact, and is of the saved `current` policy. A run in --out is resumed, not repeated.
"""

import statistics
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import tyro
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from resuming import train_or_resume
from tabulate import tabulate

import rpg

AGENTS = ("qpg", "rpg", "rmpg", "a2c")
STUDIES: dict[str, tuple[str, dict[str, Any]]] = {
    "kuhn": ("kuhn_poker", {"episodes": 8_000_000}),
    "leduc": ("leduc_poker", {"episodes": 16_000_000}),
    "kuhn-3": ("kuhn_poker(players=3)", {"episodes": 8_000_000}),
}
# NashConv by millions of episodes, from the paper's curves as Walton and Lisý (2021) digitised them.
PAPER = {
    ("kuhn", "qpg"): {0.48: 0.41, 1.06: 0.29, 1.94: 0.19, 2.58: 0.069, 3.91: 0.045, 5.95: 0.039, 7.85: 0.037},
    ("kuhn", "rpg"): {0.34: 0.45, 1.04: 0.27, 1.31: 0.09, 2.43: 0.032, 3.95: 0.032, 6.09: 0.029, 8.0: 0.029},
    ("kuhn", "rmpg"): {0.47: 0.29, 1.0: 0.18, 1.84: 0.13, 4.19: 0.13, 6.19: 0.13, 8.08: 0.13},
    ("leduc", "qpg"): {1.21: 2.8, 2.68: 1.6, 4.08: 0.92, 5.67: 0.65, 7.74: 0.56, 11.6: 0.46, 16.1: 0.36},
    ("leduc", "rpg"): {0.7: 2.9, 2.1: 2.1, 4.22: 1.07, 6.48: 0.59, 7.91: 0.55, 11.3: 0.43, 16.1: 0.36},
}


@dataclass(frozen=True)
class Options:
    out: Path = Path("logs/published")
    studies: tuple[str, ...] = tuple(STUDIES)
    agents: tuple[str, ...] = AGENTS
    seeds: tuple[int, ...] = (1, 2, 3, 4, 5)
    """The recipe was tuned on other seeds."""
    jobs: int = 1
    """Runs at once."""


def measure(study: str, agent: str, seed: int, folder: Path) -> dict[str, float]:
    game, settings = STUDIES[study]
    minutes = train_or_resume(game, agent, seed, folder, published=True, **settings)["seconds"] / 60
    found = rpg.evaluate(folder, which="current", against="cfr:500")
    return {"nash_conv": found["nash_conv"], "return": found["return"], "minutes": minutes}


def row(study: str, agent: str, seeds: list[dict[str, float]]) -> list[str]:
    median = {key: statistics.median(each[key] for each in seeds) for key in seeds[0]}
    low, *_, high = sorted(2 * [each["nash_conv"] for each in seeds])
    exact = f"{median['nash_conv']:#.2g} ({low:#.2g}–{high:#.2g})"
    return [study, f"`{agent}`", exact, f"{median['return']:+.3f}", f"{median['minutes']:.1f}"]


def draw(axes: Axes, study: str, agent: str, folders: list[Path]) -> None:
    """The seeds' median and range, with the paper's points in the same colour."""
    grid, curves, colour = (
        np.linspace(0, STUDIES[study][1]["episodes"], 81)[1:],
        [],
        f"C{AGENTS.index(agent)}",
    )
    for logged in map(rpg.load_metrics, folders):
        known = ~np.isnan(logged["eval/nash_conv"])
        curves.append(np.interp(grid, logged["episodes"][known], logged["eval/nash_conv"][known]))
    low, median, high = np.quantile(curves, [0, 0.5, 1], axis=0)
    axes.semilogy(grid / 1e6, median, color=colour, label=agent)
    axes.fill_between(grid / 1e6, low, high, color=colour, alpha=0.15, linewidth=0)
    if points := PAPER.get((study, agent)):
        axes.plot(
            [*points], [*points.values()], "o", color=colour, fillstyle="none", label=f"{agent}, the paper"
        )
    axes.set(title=STUDIES[study][0], xlabel="millions of episodes", ylabel="NashConv of the current policy")
    axes.legend(ncols=2, fontsize="small")


def main(options: Options) -> None:
    folders = {
        (study, agent): {seed: options.out / study / agent / str(seed) for seed in options.seeds}
        for study, agent in product(options.studies, options.agents)
    }
    with ProcessPoolExecutor(options.jobs) as pool:
        runs = {
            key: [pool.submit(measure, *key, *run) for run in own.items()] for key, own in folders.items()
        }
        rows = [row(*key, [run.result() for run in own]) for key, own in runs.items()]
    headers = ["study", "agent", "NashConv (range)", "against cfr:500", "minutes"]
    print(tabulate(rows, headers, "github", disable_numparse=True))
    figure = Figure(figsize=(4.5 * len(options.studies), 4), layout="constrained")
    panels = dict(
        zip(options.studies, figure.subplots(1, len(options.studies), squeeze=False)[0], strict=True)
    )
    for (study, agent), own in folders.items():
        draw(panels[study], study, agent, [*own.values()])
    figure.savefig(options.out / "published.png", dpi=90)


if __name__ == "__main__":
    main(tyro.cli(Options, description=__doc__))
