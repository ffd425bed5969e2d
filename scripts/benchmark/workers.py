"""How training scales with Ray workers, and where the one learner becomes the limit.

    python scripts/benchmark/workers.py [--game phantom_ttt] [--workers 0 1 2] [--episodes 40000]

Sampling and learning take turns, so only the learner's own CPU time per step cannot be shared out. Its
inverse is the ceiling that no number of workers passes. The steps per second need idle cores.
"""

import tempfile
import time

import tyro

import rpg
from rpg.cluster.connection import connect


def measure(game: str, agent: str, workers: int, episodes: int, batch_episodes: int) -> tuple[float, float]:
    """Seconds per step, on the clock and of this process's CPU."""
    marks: list[tuple[int, float, float]] = []
    with tempfile.TemporaryDirectory() as folder:
        rpg.train(
            game,
            agent,
            workers=workers,
            episodes=episodes,
            batch_episodes=batch_episodes,
            out=folder,
            hooks=[lambda record: marks.append((record.steps, time.perf_counter(), time.process_time()))],
            progress=False,
        )
    # The last record comes after the final exact measurement.
    steps, clock, cpu = (last - first for first, last in zip(marks[0], marks[-2], strict=True))
    return clock / steps, cpu / steps


def main(
    game: str = "phantom_ttt",
    agent: str = "rpg",
    workers: tuple[int, ...] = (0, 1, 2),
    episodes: int = 40_000,
    batch_episodes: int = 1_600,
    address: str | None = None,
) -> None:
    print("| workers | steps/s | the learner's CPU, µs a step | its ceiling, steps/s |")
    print("|---" * 4 + "|")
    with connect(address, cpus=max(workers)):
        for count in workers:
            clock, cpu = measure(game, agent, count, episodes, batch_episodes)
            print(f"| {count} | {1 / clock:,.0f} | {cpu * 1e6:.1f} | {1 / cpu:,.0f} |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
