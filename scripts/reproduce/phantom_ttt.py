"""Approximate exploitability on phantom tic-tac-toe after 10 million steps, beside uniform play's.

    python scripts/reproduce/phantom_ttt.py [--agent mmd] [--seeds 0 1 2] [--out logs/phantom_ttt]

Each figure is of the `final` policy, loaded from the run's checkpoint. Finished runs are not trained again.
"""

import tyro

import rpg


def main(
    agent: str = "mmd",
    seeds: tuple[int, ...] = (0, 1, 2),
    responder_episodes: int = 100_000,
    episodes: int = 50_000,
    out: str = "logs/phantom_ttt",
    jobs: int | None = None,
) -> None:
    runs = rpg.sweep("phantom_ttt", agent, seeds, out=out, jobs=jobs)["runs"]
    policies = {f"{agent}, seed {run['seed']} | {run['steps']:,}": run["run"] for run in runs}
    print("| policy | steps | `nash_conv_lower_bound` | exploitability is at least |")
    print("|---" * 4 + "|")
    for name, policy in {**policies, "uniform | ": "uniform"}.items():
        found = rpg.evaluate(
            policy, "phantom_ttt", approximate=True, responder_episodes=responder_episodes, episodes=episodes
        )
        bound = f"{found['nash_conv_lower_bound']:.3f} ± {found['ci95']:.3f}"
        print(f"| {name} | {bound} | {found['exploitability_lower_bound']:.3f} |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
