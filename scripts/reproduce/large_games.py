"""Trains agents at their defaults where no table fits, and prints the exact NashConv of each saved policy.

    python scripts/reproduce/large_games.py [--studies phantom-ttt] [--agents rpg] [--approximate]

A run that is already in --out is resumed, not repeated. The curves are drawn there too.
"""

import statistics
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tyro

import rpg
from agents.neural.registry import AGENTS

HEX = "dark_hex(num_rows=3,num_cols=3{})"
STEPS = {"steps": 10_000_000}
QUARTER_OF_LEDUC = 0.0453  # megabytes: 234 of its 936 infostates, in rcfr's store


@dataclass(frozen=True)
class Study:
    game: str
    agents: tuple[str, ...]
    settings: dict[str, Any]


STUDIES = {
    "phantom-ttt": Study("phantom_ttt", ("rpg", "qpg", "neurd", "rcfr", "mmd", "ppo", "rnad"), STEPS),
    "phantom-ttt-long": Study("phantom_ttt", ("qpg",), {"minutes": 15}),
    "dark-hex": Study(HEX.format(""), ("rpg",), STEPS),
    "abrupt-phantom-ttt": Study("phantom_ttt(gameversion=abrupt)", ("qpg",), STEPS),
    "abrupt-dark-hex": Study(HEX.format(",gameversion=adh"), ("qpg",), STEPS),
    "flop-holdem": Study("flop_holdem", ("rpg", "qpg", "rcfr"), {"minutes": 20}),
    "two-dice": Study("liars_dice(numdice=2,dice_sides=5)", ("rpg",), {}),
    "leduc-quarter": Study("leduc_poker", ("rcfr",), {"episodes": 4e6, "store_megabytes": QUARTER_OF_LEDUC}),
}


@dataclass(frozen=True)
class Options:
    out: Path = Path("logs/large_games")
    studies: tuple[str, ...] = tuple(STUDIES)
    agents: tuple[str, ...] = tuple(AGENTS)
    """Leave the others out of each study."""
    seeds: tuple[int, ...] = (1, 2, 3)
    """The presets were tuned on other seeds."""
    approximate: bool = False
    """Also give the share of the first seed's NashConv that `rpg eval --approximate` finds."""
    jobs: int = 1
    """Runs at once. Some budgets are wall-clock time, so each needs a core of its own."""


def measure(study: Study, agent: str, seed: int, folder: Path, approximate: bool) -> dict[str, Any]:
    if (folder / "config.toml").exists():
        result = rpg.train(resume=folder, progress=False)
    else:
        result = rpg.train(study.game, agent, seed=seed, out=folder, progress=False, **study.settings)
    result |= rpg.evaluate(folder, progress=False)
    return result | (rpg.evaluate(folder, approximate=True, progress=False) if approximate else {})


def table_row(name: str, agent: str, seeds: list[dict[str, Any]]) -> str:
    first, found = seeds[0], [seed["nash_conv"] for seed in seeds]
    cells = [
        name,
        f"`{agent}`",
        f"`{first['which']}`",
        f"**{statistics.median(found):#.3g}** ({min(found):#.3g}–{max(found):#.3g})",
        f"{statistics.median(seed['steps'] for seed in seeds) / 1e6:.0f}M",
        f"{statistics.median(seed['seconds'] for seed in seeds):.0f}",
    ]
    if (bound := first.get("nash_conv_lower_bound")) is not None:
        cells.append(f"{bound:#.3g} ± {first['ci95']:#.2g} of {found[0]:#.3g} ({bound / found[0]:.0%})")
    return f"| {' | '.join(cells)} |"


def main(options: Options) -> None:
    header = ["study", "agent", "policy", "NashConv (range)", "steps", "seconds"]
    header += ["`--approximate`"] * options.approximate
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    with ProcessPoolExecutor(options.jobs) as pool:
        runs = {
            (name, agent): [
                pool.submit(
                    measure,
                    STUDIES[name],
                    agent,
                    seed,
                    options.out / name / agent / str(seed),
                    options.approximate and seed == options.seeds[0],
                )
                for seed in options.seeds
            ]
            for name in options.studies
            for agent in STUDIES[name].agents
            if agent in options.agents
        }
        for (name, agent), seeds in runs.items():
            print(table_row(name, agent, [seed.result() for seed in seeds]), flush=True)
    for name in dict(runs.keys()):
        rpg.plot(sorted((options.out / name).iterdir()), out=options.out / f"{name}.png", x="steps")


if __name__ == "__main__":
    main(tyro.cli(Options, description=__doc__))
