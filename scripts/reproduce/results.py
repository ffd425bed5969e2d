"""Trains every agent at its defaults, and prints the table and draws the curves of each study.

Every figure is measured from the saved checkpoint. A run that is already in --out is resumed, not repeated.
"""

import statistics
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tyro
from resuming import train_or_resume

import rpg
from agents.neural.registry import AGENTS

GOOFSPIEL = "goofspiel(num_cards={},imp_info=True,points_order=descending)"
BOTS = ("cfr:5", "cfr:50", "cfr:500")
POLICIES = ("final", "ema", "current")


@dataclass(frozen=True)
class Study:
    game: str
    agents: tuple[str, ...]
    settings: dict[str, Any] = field(default_factory=dict)


STUDIES = {
    "kuhn": Study("kuhn_poker", tuple(AGENTS), {"minutes": 0.25}),
    "leduc": Study("leduc_poker", tuple(AGENTS), {"minutes": 1}),
    "goofspiel-5": Study(GOOFSPIEL.format(5), ("rcfr", "neurd"), {"minutes": 1}),
    "goofspiel-4": Study(GOOFSPIEL.format(4), ("rcfr", "rpg"), {"minutes": 0.25}),
    "kuhn-3": Study("kuhn_poker(players=3)", ("rcfr", "rpg"), {"minutes": 0.25}),
    "liars-dice": Study("liars_dice", ("rcfr",), {"minutes": 1}),
    "leduc-1m": Study("leduc_poker", ("deep-cfr", "rcfr"), {"episodes": 1_000_000}),
    "leduc-1m-independent": Study("leduc_poker", ("deep-cfr",), {"episodes": 1_000_000, "stratified": False}),
    "leduc-16m": Study("leduc_poker", ("rpg", "qpg"), {"episodes": 16_000_000}),
    "leduc-16m-second-starts": Study("leduc_poker(starting_player=1)", ("rpg",), {"episodes": 16_000_000}),
    "leduc-long": Study("leduc_poker", ("rpg", "qpg", "neurd", "rcfr"), {"minutes": 5}),
    "leduc-3": Study("leduc_poker(players=3)", ("rpg", "rcfr"), {"minutes": 5}),
}


@dataclass(frozen=True)
class Options:
    out: Path = Path("logs/results")
    """Where the runs and figures go."""
    studies: tuple[str, ...] = tuple(STUDIES)
    agents: tuple[str, ...] = tuple(AGENTS)
    """Leave the others out of each study."""
    seeds: tuple[int, ...] = (1, 2, 3)
    """The plan was tuned on other seeds."""
    jobs: int = 1
    """Runs at once. Budgets are wall-clock time, so each needs a core of its own."""


def measure(study: Study, agent: str, seed: int, folder: Path) -> dict[str, float]:
    result = train_or_resume(study.game, agent, seed, folder, **study.settings)
    figures = {key: result[key] for key in ("episodes", "seconds")}
    figures |= {which: rpg.evaluate(folder, which=which)["nash_conv"] for which in POLICIES}
    return figures | {bot: rpg.evaluate(folder, against=bot)["return"] for bot in BOTS}


def table_row(agent: str, seeds: list[dict[str, float]]) -> str:
    median = {key: statistics.median(figures[key] for figures in seeds) for key in seeds[0]}
    ordered = {which: sorted(figures[which] for figures in seeds) for which in POLICIES}
    cells = [
        agent,
        *(f"{median[which]:#.2g} ({each[0]:#.2g}–{each[-1]:#.2g})" for which, each in ordered.items()),
        *(f"{median[bot]:+.3f}" for bot in BOTS),
        f"{median['episodes'] / 1e6:.0f}M",
        f"{median['seconds']:.0f}",
    ]
    return f"| {' | '.join(cells)} |"


def draw(folders: list[Path], prefix: Path) -> None:
    rpg.plot(folders, out=f"{prefix}-episodes.png", x="episodes")
    rpg.plot(folders, out=f"{prefix}-seconds.png", x="seconds")
    rpg.plot(folders, out=f"{prefix}-returns.png", x="episodes", metric="return_vs_cfr")


def main(options: Options) -> None:
    header = ["agent", *(f"{which} (range)" for which in POLICIES), *BOTS, "episodes", "seconds"]
    chosen = {name: [x for x in STUDIES[name].agents if x in options.agents] for name in options.studies}
    with ProcessPoolExecutor(options.jobs) as pool:
        runs = {
            (name, agent): [
                pool.submit(measure, STUDIES[name], agent, seed, options.out / name / agent / str(seed))
                for seed in options.seeds
            ]
            for name in options.studies
            for agent in chosen[name]
        }
        for name in options.studies:
            print(f"\n{name}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
            for agent in chosen[name]:
                print(table_row(agent, [run.result() for run in runs[name, agent]]), flush=True)
    for name in options.studies:
        draw([options.out / name / agent for agent in chosen[name]], options.out / name)


if __name__ == "__main__":
    main(tyro.cli(Options, description=__doc__))
