"""CFR+ and NashConv beside OpenSpiel's C++ and LiteEFG; start-up; growth with the tree; memory bandwidth.

    python scripts/benchmark/solvers.py [--liteefg-python ENV/bin/python] [--sections peers start growth]

Times are CPU time on one thread, unless a column says otherwise.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from typing import Literal

import numpy as np
import solver_peers
import tyro
from solver_peers import CHECKS, least_seconds

from agents.solvers.cfr import CFR
from agents.solvers.solver import SolverSettings
from envs.game import load_game
from envs.tree import exact
from envs.tree.tree import Tree

GAMES = {
    "Leduc": "leduc_poker",
    "goofspiel 5": "goofspiel(num_cards=5,imp_info=True,points_order=descending)",
    "liar's dice": "liars_dice",
}
LARGE_GAMES = {
    "liar's dice, 7 sides": "liars_dice(dice_sides=7)",
    "goofspiel 5, shuffled": "goofspiel(num_cards=5,imp_info=True,points_order=random)",
}
ONE_THREAD = {**os.environ, "OMP_NUM_THREADS": "1"}

Section = Literal["peers", "start", "growth"]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    print("|" + "---|" * len(titles))


def cfr_plus(tree: Tree, threads: int = 1) -> CFR:
    solver = CFR("cfr+", tree, SolverSettings(threads=threads))
    exact.nash_conv(tree, solver.average())  # compiles, if need be
    return solver


def time_ours(name: str) -> dict[str, float]:
    """Called once per iteration from Python, as the peers are. NashConv includes forming the average."""
    tree = load_game(name).tree
    solver = cfr_plus(tree)
    return solver_peers.measure(partial(solver.iterate, 1), lambda: exact.nash_conv(tree, solver.average()))


def time_peer(peer: str, python: str, name: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as home:  # LiteEFG writes its game files there
        command = [python, "-P", solver_peers.__file__, peer, name]
        done = subprocess.run(command, env={**ONE_THREAD, "HOME": home}, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{peer} failed on {name}:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def compare_with_peers(liteefg_python: str | None) -> None:
    peers = {"OpenSpiel": sys.executable} | ({"LiteEFG": liteefg_python} if liteefg_python else {})
    if not liteefg_python:
        print("Skipping LiteEFG: give --liteefg-python, the python of an environment that has it.")
    header("ms", "ours", *(title for peer in peers for title in (peer, "ratio")))
    agreement = []
    for label, name in GAMES.items():
        ours = time_ours(name)
        theirs = [time_peer(peer, python, name) for peer, python in peers.items()]
        for key, title in ("iteration", "CFR+ iteration"), ("nash_conv", "NashConv"):
            cells = [(f"{1e3 * peer[key]:.4g}", f"{peer[key] / ours[key]:,.0f}×") for peer in theirs]
            row(f"{title}, {label}", f"{1e3 * ours[key]:.3g}", *(cell for pair in cells for cell in pair))
        agreement += [(label, done, [side[f"after {done}"] for side in (ours, *theirs)]) for done in CHECKS]
    header("NashConv", "ours", *peers)
    for label, done, reached in agreement:
        row(f"{label}, {done} iterations", *(f"{value:.9f}" for value in reached))
    if not all(
        math.isclose(min(reached), max(reached), rel_tol=CHECKS[done]) for _, done, reached in agreement
    ):
        sys.exit("The solvers reach different NashConvs, so their times cannot be compared.")


def time_start_up() -> None:
    def solve_kuhn() -> None:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-P", "-m", "rpg", "solve", "--game", "kuhn_poker", "--solver", "cfr+"]
            subprocess.run(command, cwd=folder, env=ONE_THREAD, capture_output=True, check=True)

    def with_children() -> float:
        return time.process_time() + sum(os.times()[2:4])

    header("seconds, median of 5", "CPU", "wall clock")
    tasks = {
        "loading liar's dice from the cache": lambda: load_game("liars_dice").tree,
        "rpg solve on Kuhn": solve_kuhn,
    }
    for title, task in tasks.items():
        task()
        times = []
        for _ in range(5):
            began = with_children(), time.perf_counter()
            task()
            times.append((with_children() - began[0], time.perf_counter() - began[1]))
        row(title, *(f"{seconds:.3f}" for seconds in np.median(times, axis=0)))


def memory_bandwidth() -> float:
    """Bytes read and written per second by one thread, adding one array far beyond the caches to another."""
    source, target = np.ones((2, 2**25))
    return 3 * source.nbytes / least_seconds(lambda: np.add(target, source, out=target))


def show_growth() -> None:
    bandwidth = memory_bandwidth()
    header(
        "game",
        "nodes",
        "ms per iteration",
        "ns per node",
        "bytes per node",
        "GB/s",
        "of the bandwidth",
        "speed-up on 2 threads, by the wall clock",
    )
    for label, name in (GAMES | LARGE_GAMES).items():
        tree = load_game(name, max_nodes=10**7).tree
        solver, threaded = cfr_plus(tree), cfr_plus(tree, threads=2)
        count = max(5, 10**7 // tree.num_nodes)
        solver.iterate(1)
        seconds = least_seconds(partial(solver.iterate, count)) / count
        # An iteration must read the sequence form once, and read and write each vector once.
        form = sum(array.nbytes for array in (*solver.form.blocks, *solver.form.payoffs))
        vectors = sum(
            x.nbytes
            for x in (solver.strategy, solver.reach, solver.reach_sum, solver.regrets, solver.utility)
        )
        rate, nodes = (form + 2 * vectors) / seconds, tree.num_nodes
        one, two = (
            min(timeit.repeat(partial(each.iterate, count), number=1, repeat=15))
            for each in (solver, threaded)
        )
        per_node = f"{1e9 * seconds / nodes:.2f}", f"{(form + vectors) / nodes:.0f}"
        speed_up = f"{one / two:.1f}×" if threaded.threads == 2 else "too small to split"
        row(
            label,
            f"{nodes:,}",
            f"{1e3 * seconds:.3g}",
            *per_node,
            f"{rate / 1e9:.0f}",
            f"{rate / bandwidth:.0%}",
            speed_up,
        )
    print(f"\nMemory bandwidth, one thread: {bandwidth / 1e9:.0f} GB/s")


def main(
    liteefg_python: str | None = None, sections: tuple[Section, ...] = ("peers", "start", "growth")
) -> None:
    if "peers" in sections:
        compare_with_peers(liteefg_python)
    if "start" in sections:
        time_start_up()
    if "growth" in sections:
        show_growth()


if __name__ == "__main__":
    tyro.cli(main, description=__doc__)
