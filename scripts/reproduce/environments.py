"""Self-play on three of PettingZoo's own environments, judged by a match against uniform play.

    python scripts/reproduce/environments.py [--agent mmd] [--steps 60000] [--seeds 0 1 2]

Each figure is a mean return over both seats, of the `final` policy from the run's checkpoint.
"""

import tempfile

import tyro

import rpg

NAMES = ("tictactoe_v3", "leduc_holdem_v4", "rps_v2")


def main(
    seeds: tuple[int, ...] = (0, 1, 2), agent: str = "mmd", steps: int = 60_000, episodes: int = 500
) -> None:
    def earned(game: str, seed: int) -> str:
        with tempfile.TemporaryDirectory() as run:
            rpg.train(game, agent, steps=steps, seed=seed, out=run, progress=False)
            found = rpg.evaluate(run, game, against="uniform", episodes=episodes, progress=False)
        return f"{found['return']:+.2f} ± {found['ci95']:.2f}"

    print("| environment | return against uniform play, by seed |\n|---|---|")
    for name in NAMES:
        returns = (earned(f"pettingzoo.classic.{name}:env", seed) for seed in seeds)
        print(f"| `{name}` | {', '.join(returns)} |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
