"""Training speed and memory at the default settings, beside OpenSpiel's PyTorch `PolicyGradient`.

    python scripts/benchmark/training.py [--games leduc_poker phantom_ttt] [--seconds 20] [--config FILE]

Both learn by RPG's loss with networks of the same shape, on one thread, and take turns so that a busy spell
hits both. Rates are per second of CPU time. Ours includes the evaluation, logs and checkpoints along the
way, and not the one measurement that follows a run, whose cost does not depend on the run's length.
"""

import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import torch
import tyro
from open_spiel.python import rl_environment
from open_spiel.python.pytorch.policy_gradient import PolicyGradient

import rpg
from rpg.training.planning.config import resolve


class Sample(NamedTuple):
    cpu_seconds: float
    episodes: int
    steps: int
    peak_megabytes: float


def sample(episodes: int, steps: int) -> Sample:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Sample(time.process_time(), episodes, steps, peak)


def ours(game: str, agent: str, seconds: float, settings: dict[str, Any]) -> list[Sample]:
    samples: list[Sample] = []
    with tempfile.TemporaryDirectory() as folder:
        hooks = [lambda record: samples.append(sample(record.episodes, record.steps))]
        rpg.train(game, agent, minutes=seconds / 60, **settings, out=folder, hooks=hooks, progress=False)
    return samples[:-1]


def peer(game: str, hidden: tuple[int, ...], seconds: float) -> list[Sample]:
    """The loop of OpenSpiel's own examples, at the class's default batch of 16."""
    env = rl_environment.Environment(game)
    sizes = env.observation_spec()["info_state"][0], env.action_spec()["num_actions"]
    agents = [
        PolicyGradient(seat, *sizes, "rpg", hidden_layers_sizes=hidden) for seat in range(env.num_players)
    ]
    samples: list[Sample] = []
    episodes, steps, deadline = 0, 0, time.monotonic() + seconds
    while time.monotonic() < deadline or len(samples) < 2:
        for _ in range(100):
            now = env.reset()
            while not now.last():
                now = env.step([agents[now.observations["current_player"]].step(now).action])
                steps += 1
            for agent in agents:
                agent.step(now)
            episodes += 1
        samples.append(sample(episodes, steps))
    return samples


def one_round(game: str, agent: str, seconds: float, **settings: Any) -> tuple[list[Sample], list[Sample]]:
    torch.set_num_threads(1)
    hidden = resolve(rpg.load_game(game), agent, {})[1].hidden
    return ours(game, agent, seconds, settings), peer(game, hidden, seconds / 2)


def rate(samples: list[Sample], unit: str) -> float:
    first, last = samples[0], samples[-1]
    return float(getattr(last, unit) - getattr(first, unit)) / (last.cpu_seconds - first.cpu_seconds)


def main(
    games: tuple[str, ...] = ("leduc_poker", "phantom_ttt"),
    agent: str = "rpg",
    seconds: float = 20.0,
    rounds: int = 3,
    sampler: str = "auto",
    config: str | None = None,
) -> None:
    """Each round is a fresh process, whose peak memory is its own. Rates are medians over the rounds."""
    print("| game | unit | ours | OpenSpiel | ratio (least, most) | peak MB at 1/4, 1/2, 3/4 and the end |")
    print("|---" * 6 + "|")
    spawn = multiprocessing.get_context("spawn")
    for game in games:
        with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
            play = partial(one_round, game, agent, seconds, sampler=sampler, config=config)
            found = [pool.submit(play, seed=seed).result() for seed in range(rounds)]
        largest = max((own for own, _ in found), key=lambda own: own[-1].peak_megabytes)
        quarters = (next(s for s in largest if s.steps >= largest[-1].steps * k / 4) for k in (1, 2, 3, 4))
        memory = ", ".join(f"{each.peak_megabytes:.0f}" for each in quarters)
        for unit in ("episodes", "steps"):
            own, theirs = ([rate(pair[side], unit) for pair in found] for side in (0, 1))
            ratios = [mine / other for mine, other in zip(own, theirs, strict=True)]
            mine, other = statistics.median(own), statistics.median(theirs)
            print(
                f"| `{game}` | {unit}/s | {mine:,.0f} | {other:,.0f} | "
                f"{mine / other:.1f}× ({min(ratios):.1f}, {max(ratios):.1f}) | {memory} |",
                flush=True,
            )


if __name__ == "__main__":
    tyro.cli(main)
