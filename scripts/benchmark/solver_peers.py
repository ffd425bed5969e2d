"""Times one peer's CFR+ and NashConv on one game, and prints JSON. solvers.py runs it.

It imports nothing of ours, so that it runs in the peer's own environment.
"""

import json
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout

import pyspiel

# Iterations after which the solvers are compared, and how closely they must agree. Where actions tie, as in
# goofspiel, the sign of a rounding error decides what regret matching plays, so only the start is exact.
CHECKS = {2: 1e-9, 10: 0.1}

Calls = tuple[Callable[[], object], Callable[[], float]]  # one iteration, and the average's NashConv


def least_seconds(call: Callable[[], object], budget: float = 1.0) -> float:
    """CPU time per call, in the quickest of the 20 ms stretches that fit the budget."""
    least, deadline = float("inf"), time.process_time() + budget
    while (began := time.process_time()) < deadline:
        calls = 0
        while (elapsed := time.process_time() - began) < 0.02:
            call()
            calls += 1
        least = min(least, elapsed / max(calls, 1))
    return least


def measure(iterate: Callable[[], object], nash_conv: Callable[[], float]) -> dict[str, float]:
    figures = {}
    for done in range(1, max(CHECKS) + 1):
        iterate()
        if done in CHECKS:
            began = time.process_time()
            figures[f"after {done}"] = nash_conv()
            figures["nash_conv"] = min(figures.get("nash_conv", float("inf")), time.process_time() - began)
    if figures["nash_conv"] < 1:
        figures["nash_conv"] = least_seconds(nash_conv)
    return {**figures, "iteration": least_seconds(iterate)}


def openspiel(game: pyspiel.Game) -> Calls:
    solver = pyspiel.CFRPlusSolver(game)
    return solver.evaluate_and_update_policy, lambda: pyspiel.nash_conv(game, solver.average_policy())


def liteefg(game: pyspiel.Game) -> Calls:
    import LiteEFG
    from LiteEFG.baselines import CFRplus

    graph, environment = CFRplus.graph(), LiteEFG.OpenSpielEnv(game)
    environment.set_graph(graph)

    def iterate() -> None:
        environment.update_strategy(graph.strategy)  # before the update, as OpenSpiel averages
        graph.update_graph(environment)

    return iterate, lambda: sum(environment.exploitability(graph.strategy, "linear-avg-iterate"))


def main(peer: str, name: str) -> None:
    with redirect_stdout(sys.stderr):
        figures = measure(
            *{"OpenSpiel": openspiel, "LiteEFG": liteefg}[peer](pyspiel.load_game_as_turn_based(name))
        )
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
