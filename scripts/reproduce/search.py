"""What search gains on a trained policy, and what it costs.

    python scripts/reproduce/search.py [--trials leduc flop-20M] [--seeds 1 2 3]

Each blueprint is the `final` policy of `rpg` at the defaults. A run in --out is resumed, not repeated.
"""

import time
from pathlib import Path
from typing import Any, NamedTuple

import tyro
from resuming import train_or_resume

import rpg

HANDS = 20_000  # in each seat of a duplicate match


class Trial(NamedTuple):
    game: str
    budget: dict[str, Any]
    iterations: int


TRIALS = {
    "leduc": Trial("leduc_poker", {"episodes": 1_000_000}, 100),
    "flop-20M": Trial("flop_holdem", {"steps": 20_000_000}, 100),
    "flop-20-minutes": Trial("flop_holdem", {"minutes": 20}, 200),
    "limit": Trial("limit_holdem", {"minutes": 5}, 100),
}


def measure(run: Path, iterations: int) -> str:
    blueprint = rpg.load_policy(run)
    form, began = blueprint.game.native_form, time.process_time()
    searching = rpg.with_search(blueprint, iterations)
    if blueprint.game.why_inexact:
        found = rpg.evaluate(searching, against=blueprint, episodes=HANDS, progress=False)
        each = (time.process_time() - began) / searching.solves  # type: ignore[attr-defined]
        return f"wins {found['return_mbb']:+.0f} ± {found['ci95_mbb']:.0f} mbb/g, at {each:.3f} s a river"
    after, seconds = rpg.evaluate(searching, progress=False)["nash_conv"], time.process_time() - began
    each = seconds / (2 * (form.num_sections - 1) if form else 1)
    before = rpg.evaluate(blueprint, progress=False)["nash_conv"]
    return f"NashConv {before:.3g} to {after:.3g}, measured in {seconds:.0f} s, at {each:.2f} s a solve"


def main(
    trials: tuple[str, ...] = tuple(TRIALS),
    seeds: tuple[int, ...] = (1, 2, 3),
    out: Path = Path("logs/search"),
) -> None:
    for name in trials:
        game, budget, iterations = TRIALS[name]
        for seed in seeds:
            train_or_resume(game, "rpg", seed, run := out / name / str(seed), **budget)
            print(f"{name}, seed {seed}, search:{iterations}: {measure(run, iterations)}", flush=True)


if __name__ == "__main__":
    tyro.cli(main, description=__doc__)
