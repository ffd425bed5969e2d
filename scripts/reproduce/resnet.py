"""resnet against mlp on connect four, after the same number of steps.

    python scripts/reproduce/resnet.py [--steps 300000] [--seeds 0 1 2] [--out logs/resnet]

They have about as many weights, and the default settings but for a smaller batch. Each figure is a mean
return over both seats, of the `final` policy from the run's checkpoint.
Finished runs are not trained again.
"""

from pathlib import Path
from typing import Any

import tyro

import rpg

HIDDEN = {"mlp": (128, 128), "resnet": (64, 64)}  # 34,000 and 32,000 weights


def main(
    steps: int = 300_000,
    seeds: tuple[int, ...] = (0, 1, 2),
    agent: str = "qpg",
    batch_episodes: int = 32,
    episodes: int = 1_000,
    out: Path = Path("logs/resnet"),
) -> None:
    def trained(network: str, seed: int) -> dict[str, Any]:
        folder = out / f"{agent}-{network}-{steps}-{batch_episodes}-{seed}"
        settings: dict[str, Any] = {"resume" if folder.exists() else "out": folder, "hidden": HIDDEN[network]}
        settings |= {"network": network, "steps": steps, "batch_episodes": batch_episodes, "seed": seed}
        return rpg.train("connect_four", agent, **settings, progress=False)

    def match(policy: str, against: str) -> str:
        found = rpg.evaluate(policy, against=against, episodes=episodes, progress=False)
        return f"{found['return']:+.2f} ± {found['ci95']:.2f}"

    print(
        "| seed | resnet against mlp | mlp against uniform | resnet against uniform | resnet's time / mlp's |"
    )
    print("|---" * 5 + "|")
    for seed in seeds:
        mlp, resnet = (trained(network, seed) for network in HIDDEN)
        returns = [match(resnet["run"], mlp["run"]), *(match(run["run"], "uniform") for run in (mlp, resnet))]
        print(f"| {seed} | {' | '.join(returns)} | {resnet['seconds'] / mlp['seconds']:.0f} |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
