"""Train on every registered game for a moment. Each must train, or be refused with a reason.

    python scripts/all_games.py [--games chess tarok] [--every 10] [--agents rpg rcfr]

Exits 1 if any crashes or hangs. Each game gets a forked process, with a limit on its CPU time.
The agents take turns over the games. Needs Linux or macOS.
"""

import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from multiprocessing.connection import Connection

import pyspiel
import tyro

import rpg
from agents.neural.registry import AGENTS
from envs.catalog.registry import registered_names

# Games that wrap another, or need a parameter, with one that they can be tried on.
WRAPPED = "kuhn_poker()"
EXAMPLES = {
    "add_noise": f"add_noise(game={WRAPPED},epsilon=1.0,seed=1)",
    "normal_form_extensive_game": f"normal_form_extensive_game(game={WRAPPED})",
    "repeated_game": "repeated_game(stage_game=matrix_pd(),num_repetitions=10)",
    "repeated_poker": "repeated_poker(universal_poker_game_string=universal_poker(betting=nolimit),"
    "max_num_hands=3,reset_stacks=True,rotate_dealer=True)",
    "start_at": f"start_at(game={WRAPPED},history=0;1)",
    "turn_based_simultaneous_game": "turn_based_simultaneous_game(game=matrix_rps())",
}


def game_string(name: str) -> str:
    wraps = any(
        kind.short_name == name and "game" in kind.parameter_specification
        for kind in pyspiel.registered_games()
    )
    return EXAMPLES.get(name, f"{name}(game={WRAPPED})" if wraps else name)


def train_briefly(game: str, agent: str, episodes: int, max_nodes: int) -> str:
    """Two updates, and then a match from the saved checkpoint."""
    loaded = rpg.load_game(game, max_nodes=max_nodes)
    with tempfile.TemporaryDirectory() as folder:
        settings = {"episodes": episodes, "batch_episodes": max(episodes // 2, 1), "against": "uniform"}
        result = rpg.train(loaded, agent, out=folder, progress=False, **settings)  # type: ignore[arg-type]
        rpg.evaluate(folder, loaded, against="uniform", episodes=2, progress=False)
    sampler = "tree" if loaded.has_tree else "native" if loaded.native else "live"
    return f"{sampler}, {loaded.features.source}, {result['steps']:,} steps"


def child(pipe: Connection, cpu_seconds: int, *arguments: object) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (cpu_seconds, cpu_seconds + 1))
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())  # OpenSpiel warns of its own known issues
    try:
        outcome = "trains", train_briefly(*arguments)  # type: ignore[arg-type]
    except rpg.InputError as refusal:
        outcome = "refused", " ".join(str(refusal).split())
    except Exception:
        outcome = "CRASHES", traceback.format_exc()
    pipe.send((*outcome, time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))


def try_game(cpu_seconds: int, *arguments: object) -> tuple[str, str]:
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(
        target=child, args=(sender, cpu_seconds, *arguments)
    )
    process.start()
    sender.close()
    try:
        if not receiver.poll(20 * cpu_seconds):
            return "HANGS", "it waits without using the CPU"
        verdict, detail, seconds, peak = receiver.recv()
        return (
            verdict,
            f"{seconds:5.1f} s {peak / (2**20 if sys.platform == 'darwin' else 2**10):5.0f} MB  {detail}",
        )
    except EOFError:
        process.join()
        return "HANGS" if process.exitcode == -signal.SIGXCPU else "CRASHES", f"exit code {process.exitcode}"
    finally:
        process.kill()
        process.join()


def main(
    games: tuple[str, ...] = (),
    agents: tuple[str, ...] = tuple(AGENTS),
    every: int = 1,
    episodes: int = 4,
    max_nodes: int = 50_000,
    cpu_seconds: int = 120,
) -> None:
    """`every` takes each n-th game. A low `max_nodes` saves the time of building large trees."""
    for game in ("kuhn_poker", "connect_four"):  # imports and kernels are loaded once, before any fork
        train_briefly(game, "rpg", 2, max_nodes)
    verdicts: Counter[str] = Counter()
    for number, game in enumerate(games or [game_string(name) for name in registered_names()][::every]):
        agent = agents[number % len(agents)]
        verdict, detail = try_game(cpu_seconds, game, agent, episodes, max_nodes)
        verdicts[verdict] += 1
        print(f"{verdict:<8}{game:<36} {agent:<9}{detail}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in verdicts.items()))
    sys.exit(int(bool(verdicts.keys() - {"trains", "refused"})))


if __name__ == "__main__":
    tyro.cli(main)
