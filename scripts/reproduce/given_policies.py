"""Training against a fixed opponent, and from a given policy, on Leduc poker.

    python scripts/reproduce/given_policies.py [--seeds 1 2 3] [--out logs/given_policies]

Each figure is exact, and of the `final` policy from the run's checkpoint.
Finished runs are not trained again.
"""

from pathlib import Path
from typing import Any

import tyro

import rpg

GAME, OPPONENT, START = "leduc_poker", "cfr:10", "cfr+:200"


def main(
    seeds: tuple[int, ...] = (1, 2, 3),
    opponent_episodes: int = 5_000_000,
    later_episodes: int = 100_000,
    out: Path = Path("logs/given_policies"),
) -> None:
    def measured(name: str, agent: str, seed: int, **settings: Any) -> dict[str, Any]:
        folder = out / f"{name}-{agent}-{settings['episodes']}-{seed}"
        settings["resume" if folder.exists() else "out"] = folder
        trained = rpg.train(GAME, agent, seed=seed, **settings, progress=False)
        return trained | rpg.evaluate(folder, against=OPPONENT, progress=False)

    print(f"| seed | qpg's return against {OPPONENT} | share of the best response's |\n|---|---|---|")
    for seed in seeds:
        found = measured("opponent", "qpg", seed, opponent=OPPONENT, episodes=opponent_episodes)
        earned, best = found["return"], found["best_response_return"]
        print(f"| {seed} | {earned:.3f} | {earned / best:.1%} of {best:.3f} |", flush=True)

    print(f"\n{START} has NashConv {rpg.evaluate(START, GAME, progress=False)['nash_conv']:.4f}.\n")
    print("| rpg's run | NashConv, by seed |\n|---|---|")
    for name, init, episodes in (
        ("init", START, 1),
        ("init", START, later_episodes),
        ("cold", None, later_episodes),
    ):
        runs = (measured(name, "rpg", seed, init=init, episodes=episodes) for seed in seeds)
        figures = ", ".join(f"{run['nash_conv']:.3f}" for run in runs)
        print(f"| from {init or 'uniform play'}, with --episodes {episodes} | {figures} |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
