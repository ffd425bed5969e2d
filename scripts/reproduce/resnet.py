"""resnet against mlp on connect four, after the same number of steps.

    python scripts/reproduce/resnet.py [--steps 400000] [--seeds 0 1 2]

They have about as many weights, and the default settings but for a smaller batch. Each figure is a mean
return over both seats, of the `final` policy from the run's checkpoint.
"""

import tempfile
import time
from typing import Any

import tyro

import rpg

HIDDEN = {"mlp": (128, 128), "resnet": (64, 64)}  # 34,000 and 32,000 weights


def main(
    steps: int = 400_000,
    seeds: tuple[int, ...] = (0, 1, 2),
    agent: str = "qpg",
    batch_episodes: int = 32,
    episodes: int = 1_000,
) -> None:
    def trained(network: str, seed: int) -> tuple[rpg.Policy, float]:
        """With the CPU time that it took."""
        settings: dict[str, Any] = {"network": network, "hidden": HIDDEN[network], "seed": seed}
        settings |= {"steps": steps, "batch_episodes": batch_episodes}
        with tempfile.TemporaryDirectory() as run:
            began = time.process_time()
            rpg.train("connect_four", agent, **settings, out=run, progress=False)
            return rpg.load_policy(run), time.process_time() - began

    def match(policy: rpg.Policy, against: rpg.Policy | str) -> str:
        found = rpg.evaluate(policy, against=against, episodes=episodes, progress=False)
        return f"{found['return']:+.2f} ± {found['ci95']:.2f}"

    print(
        "| seed | resnet against mlp | mlp against uniform | resnet against uniform | resnet's time / mlp's |"
    )
    print("|---" * 5 + "|")
    for seed in seeds:
        (mlp, mlp_time), (resnet, resnet_time) = (trained(network, seed) for network in HIDDEN)
        returns = match(resnet, mlp), match(mlp, "uniform"), match(resnet, "uniform")
        print(f"| {seed} | {' | '.join(returns)} | {resnet_time / mlp_time:.0f} |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
