"""Exact work on the native games: a payoff pass, an iteration of CFR+, and `rpg eval` of a 2×128 network.

    python scripts/benchmark/large_games.py [--games phantom_ttt flop_holdem] [--threads 1]

`rpg eval` is the whole command in a process of its own, from its start to its exit, with the kernels already
compiled. The network has been trained for a moment, at the defaults but for its shape.
"""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import tyro

import rpg
from agents.solvers.form_cfr import FormCFR
from agents.solvers.solver import SolverSettings
from envs.forms.form import Form
from envs.forms.passes import played
from envs.forms.strategies import Visit, uniform

GAMES = (
    "phantom_ttt",
    "dark_hex(num_rows=3,num_cols=3)",
    "phantom_ttt(gameversion=abrupt)",
    "dark_hex(num_rows=3,num_cols=3,gameversion=adh)",
    "liars_dice(numdice=2,dice_sides=5)",
    "flop_holdem",
)


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    nash_conv: float


def payoff_pass(form: Form, threads: int) -> float:
    """The seconds that the utilities of both players' sequences take, against uniform play."""
    seconds, top = 0.0, None
    for number in range(form.num_sections):
        section = form.section(number)
        play = played(section, uniform(Visit(number, section)), top)
        top, utility = top or play, np.empty_like(play.reach)
        began = time.perf_counter()
        for player in range(form.num_players):
            section.utilities(player, play.reach, utility, 1 if number else threads)
        seconds += time.perf_counter() - began
    return seconds


def in_process(name: str, threads: int, run: str) -> tuple[float, float]:
    """The seconds of a payoff pass and of an iteration, each after one that loads its kernels."""
    rpg.train(name, "rpg", hidden=(128, 128), episodes=2_000, out=run, progress=False)
    form = rpg.load_game(name).native_form
    assert form is not None, f"{name} has a tree, or no native form."
    passes = [payoff_pass(form, threads) for _ in range(2)]
    solver = FormCFR("cfr+", form, SolverSettings(threads=threads))
    solver.iterate(1)
    began = time.perf_counter()
    solver.iterate(2)
    return passes[-1], (time.perf_counter() - began) / 2


def evaluation(run: str, threads: int) -> Cost:
    command = [sys.executable, "-m", "rpg", "eval", run, "--json", "--no-progress", f"--threads={threads}"]
    began = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, env={**os.environ, "OMP_NUM_THREADS": "1"}
    ) as child:
        assert child.stdout is not None
        result, (*_, usage) = json.load(child.stdout), os.wait4(child.pid, 0)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return Cost(time.perf_counter() - began, peak, result["nash_conv"])


def main(games: tuple[str, ...] = GAMES, threads: int = 1) -> None:
    print("| game | payoff pass | CFR+ iteration | `rpg eval` | its peak memory |")
    print("|---" * 5 + "|")
    for name in games:
        # A child starts with its parent's peak memory, so this process builds nothing.
        with tempfile.TemporaryDirectory() as run:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                one_pass, iteration = pool.submit(in_process, name, threads, run).result()
            cost = evaluation(run, threads)
        print(
            f"| `{name}` | {one_pass:.2f} s | {iteration:.2f} s | "
            f"{cost.seconds:.0f} s | {cost.gigabytes:.2f} GB |",
            flush=True,
        )


if __name__ == "__main__":
    tyro.cli(main)
