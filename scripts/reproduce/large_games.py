"""Trains agents at their defaults where no table fits, and prints the exact NashConv of each saved policy.

    python scripts/reproduce/large_games.py [--studies phantom-ttt] [--agents rpg] [--approximate]

A run that is already in --out is resumed, not repeated. The curves are drawn there too.
"""

import statistics
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyspiel
import tyro
from resuming import train_or_resume

import rpg
from agents.neural.registry import AGENTS
from envs.native.poker.holdem.betting import CALL, RAISE

HEX = "dark_hex(num_rows=3,num_cols=3{})"
GOOFSPIEL = "goofspiel(num_cards=6,imp_info=True,points_order=descending)"
LIMIT_HOLDEM = "limit-holdem"
DRAWN = ("phantom-ttt", "flop-holdem")
STEPS = {"steps": 10_000_000}
QUARTER_OF_LEDUC = 0.0453  # megabytes: 234 of its 936 infostates, in rcfr's store


@dataclass(frozen=True)
class Study:
    game: str
    agents: tuple[str, ...]
    settings: dict[str, Any]
    most_seeds: int | None = None


STUDIES = {
    "phantom-ttt": Study("phantom_ttt", ("rpg", "qpg", "neurd", "rcfr", "mmd", "ppo", "rnad"), STEPS),
    "phantom-ttt-live": Study("phantom_ttt", ("rpg",), STEPS | {"sampler": "live"}),
    "phantom-ttt-long": Study("phantom_ttt", ("qpg",), {"minutes": 15}),
    "dark-hex": Study(HEX.format(""), ("rpg",), STEPS),
    "abrupt-phantom-ttt": Study("phantom_ttt(gameversion=abrupt)", ("qpg",), STEPS),
    "abrupt-dark-hex": Study(HEX.format(",gameversion=adh"), ("qpg",), STEPS),
    "flop-holdem": Study("flop_holdem", ("rpg", "rcfr"), {"minutes": 20}),
    "flop-holdem-tensor": Study(
        "flop_holdem", ("rcfr",), {"minutes": 20, "encoding": "tensor"}, most_seeds=1
    ),
    "two-dice": Study("liars_dice(numdice=2,dice_sides=5)", ("rpg",), {}, most_seeds=1),
    "goofspiel-6": Study(GOOFSPIEL, ("rpg",), {}, most_seeds=1),
    "leduc-quarter": Study("leduc_poker", ("rcfr",), {"episodes": 4e6, "store_megabytes": QUARTER_OF_LEDUC}),
}


@dataclass(frozen=True)
class Options:
    out: Path = Path("logs/large_games")
    studies: tuple[str, ...] = (*STUDIES, LIMIT_HOLDEM)
    agents: tuple[str, ...] = tuple(AGENTS)
    """Leave the others out of each study."""
    seeds: tuple[int, ...] = (1, 2, 3)
    """The plan was tuned on other seeds."""
    approximate: bool = False
    """Also give the share of the first seed's NashConv that `rpg eval --approximate` finds."""
    jobs: int = 1
    """Runs at once. Some budgets are wall-clock time, so each needs a core of its own."""


def measure(study: Study, agent: str, seed: int, folder: Path, approximate: bool) -> dict[str, Any]:
    result = train_or_resume(study.game, agent, seed, folder, **study.settings)
    result |= rpg.evaluate(folder, progress=False)
    return result | (rpg.evaluate(folder, approximate=True, progress=False) if approximate else {})


def always_call(state: pyspiel.State) -> dict[int, float]:
    return {CALL: 1.0}


def always_raise(state: pyspiel.State) -> dict[int, float]:
    return {RAISE if RAISE in state.legal_actions() else CALL: 1.0}


def limit_holdem(out: Path, seed: int) -> str:
    """It has no exact NashConv, so its table holds duplicate matches and a lower bound."""
    brief, full = out / "2-minutes", out / "20-minutes"
    for folder, minutes in ((brief, 2), (full, 20)):
        train_or_resume("limit_holdem", "rpg", seed, folder, minutes=minutes)
    rows = ["| `limit_holdem` | mbb/g |", "|---|---|"]
    opponents: dict[str, Any] = {"always-call": always_call, "always-raise": always_raise, "2 minutes": brief}
    for name, opponent in opponents.items():
        match = rpg.evaluate(full, against=opponent, episodes=100_000, progress=False)
        rows.append(f"| against {name} | {match['return_mbb']:+.0f} ± {match['ci95_mbb']:.0f} |")
    for name, policy in (("20 minutes", full), ("2 minutes", brief), ("uniform", "uniform")):
        bound = rpg.evaluate(policy, "limit_holdem", approximate=True, progress=False)
        rows.append(
            f"| lower bound, {name} | {bound['nash_conv_lower_bound_mbb']:.0f} ± {bound['ci95_mbb']:.0f} |"
        )
    return "\n".join(rows)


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
                for seed in options.seeds[: STUDIES[name].most_seeds]
            ]
            for name in options.studies
            if name != LIMIT_HOLDEM
            for agent in STUDIES[name].agents
            if agent in options.agents
        }
        for (name, agent), seeds in runs.items():
            print(table_row(name, agent, [seed.result() for seed in seeds]), flush=True)
    if drawn := [options.out / name for name in DRAWN if name in dict(runs.keys())]:
        # A run has time for only two or three exact figures, so the curves show the cheap ones.
        rpg.plot(drawn, out=options.out / "large-games.png", x="steps", metric="nash_conv_estimate")
    if LIMIT_HOLDEM in options.studies and "rpg" in options.agents:
        print(f"\n{limit_holdem(options.out / LIMIT_HOLDEM, options.seeds[0])}")


if __name__ == "__main__":
    main(tyro.cli(Options, description=__doc__))
