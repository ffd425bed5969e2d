"""The cost of a laminar iteration beside CFR+'s, its memory, and the time that qre takes to a gap of 1e-6.

    python scripts/benchmark/laminar.py

Times are CPU time on one thread, with the kernels already compiled.
"""

import time
import tracemalloc

from agents.solvers.laminar.exploiter import Exploiter
from agents.solvers.registry import make_solver
from agents.solvers.solver import Solver, SolverSettings
from envs.game import load_game
from envs.tree.tree import Tree

GAMES = ("kuhn_poker", "leduc_poker", "leduc_5", "goofspiel_4_points", "liars_dice")
SOLVERS = ("cfr+", "qre", "l2", "perturbed", "exploit")
ROUNDS = 9


def build(name: str, tree: Tree) -> Solver:
    if name == "exploit":
        settings = SolverSettings(local_minimizer="follow_the_leader")
        return Exploiter(tree, tree.uniform(), tree.uniform(), 0.1, settings)
    return make_solver(name, tree, SolverSettings())


def iteration_seconds(tree: Tree) -> dict[str, float]:
    """The quickest of several rounds. The solvers take turns, so that a busy spell hits all alike."""
    solvers, count = {name: build(name, tree) for name in SOLVERS}, 10**6 // (tree.num_sequences + 300)
    least = dict.fromkeys(SOLVERS, float("inf"))
    for _ in range(ROUNDS):
        for name, solver in solvers.items():
            began = time.process_time()
            solver.iterate(count)
            least[name] = min(least[name], (time.process_time() - began) / count)
    return least


def peak_bytes(tree: Tree) -> int:
    """Of a qre solver that iterates and measures its gap, beyond the tree."""
    build("qre", tree).metrics()  # loading a kernel allocates too
    tracemalloc.start()
    solver = build("qre", tree)
    solver.iterate(10)
    solver.metrics()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    print("| game | sequences | CFR+, µs |", " | ".join(SOLVERS[1:]), "| qre's bytes a sequence |")
    print("|---" * (len(SOLVERS) + 3) + "|")
    for game in GAMES:
        tree = load_game(game).tree
        seconds, size = iteration_seconds(tree), tree.num_sequences
        ratios = " | ".join(f"{seconds[name] / seconds['cfr+']:.1f}×" for name in SOLVERS[1:])
        print(
            f"| `{game}` | {size:,} | {seconds['cfr+'] * 1e6:.1f} | {ratios} | {peak_bytes(tree) // size} |"
        )

    tree = load_game("leduc_5").tree
    for rationality in 0.01, 1.0, 1000.0:
        began, iterations = time.process_time(), 0
        solver = make_solver("qre", tree, SolverSettings(rationality=rationality))
        while solver.metrics()["gap"] > 1e-6 and iterations < 100_000:
            solver.iterate(10)
            iterations += 10
        gap, elapsed = solver.metrics()["gap"], time.process_time() - began
        print(f"leduc_5, λ = {rationality:g}: gap {gap:.1e} after {iterations} iterations, {elapsed:.3f} s")


if __name__ == "__main__":
    main()
