"""`rpg psro` beside OpenSpiel's psro_v2 on Leduc, with learning oracles: at equal episodes and equal time.

    pip install jax flax optax chex dm-haiku rlax orbax-checkpoint cvxpy ecos    # psro_v2 imports these
    python scripts/benchmark/psro.py

psro_v2 has the settings of OpenSpiel's example, Nash as its meta-solver, and OpenSpiel's PyTorch agents,
which are many times faster here than its JAX ones. Both sides estimate the meta-game from play, and those
episodes count. Seconds are of CPU.
"""

import json
import statistics
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel
import torch
import tyro

import rpg

GAME = "leduc_poker"
PEER_TRAINING, PEER_PAYOFFS = 10_000, 1_000  # episodes: for each seat's response, and for each profile

Point = dict[str, float]  # episodes, seconds and nash_conv


@dataclass(frozen=True)
class Options:
    peer_iterations: int = 7
    peer_oracles: tuple[str, ...] = ("dqn", "pg")
    seeds: tuple[int, ...] = (1, 2, 3)
    out: Path = Path("logs/psro")
    """The peer's results are kept here, since they take long."""


def peer_oracle(kind: str, env: Any, seed: int) -> tuple[Any, dict[str, Any]]:
    from open_spiel.python.algorithms.psro_v2.rl_policy import rl_policy_factory
    from open_spiel.python.pytorch.dqn import DQN
    from open_spiel.python.pytorch.policy_gradient import PolicyGradient

    inputs, actions = env.observation_spec()["info_state"][0], env.action_spec()["num_actions"]
    shared = {"num_actions": actions, "hidden_layers_sizes": [256] * 4, "optimizer_str": "adam"}
    if kind == "dqn":
        own = {"state_representation_size": inputs, "batch_size": 32, "learning_rate": 1e-2, "seed": seed}
        return rl_policy_factory(DQN), shared | own
    own = {"info_state_size": inputs, "loss_str": "qpg", "entropy_cost": 1e-3}

    class Fresh(PolicyGradient):
        def copy_with_noise(self, sigma: float) -> Any:
            return Fresh(self.player_id, **shared, **own)  # its own means to do this, but raises

    return rl_policy_factory(Fresh), shared | own


def peer(kind: str, iterations: int, seed: int) -> Point:
    from open_spiel.python import policy, rl_environment
    from open_spiel.python.algorithms import exploitability, policy_aggregator
    from open_spiel.python.algorithms.psro_v2 import psro_v2, rl_oracle

    np.random.seed(seed)
    torch.manual_seed(seed)
    game, began = pyspiel.load_game(GAME), time.process_time()
    env = rl_environment.Environment(game)
    env.seed(seed)
    make, settings = peer_oracle(kind, env, seed)
    oracle = rl_oracle.RLOracle(env, make, settings, number_training_episodes=PEER_TRAINING, sigma=0.0)
    first = [make(env, seat, **settings) for seat in range(2)]
    for each in first:
        each.freeze()
    solver = psro_v2.PSROSolver(
        game,
        oracle,
        initial_policies=first,
        training_strategy_selector="probabilistic",
        sims_per_entry=PEER_PAYOFFS,
        meta_strategy_method="nash",
        sample_from_marginals=True,
    )
    for _ in range(iterations):
        solver.iteration()
    seconds, tables = time.process_time() - began, solver.get_policies()
    for seat, members in enumerate(tables):  # so that each network is asked once at an infostate
        tables[seat] = [policy.tabular_policy_from_callable(game, each, [seat]) for each in members]
    mixture = policy_aggregator.PolicyAggregator(game).aggregate([0, 1], tables, solver.get_meta_strategies())
    episodes = 2 * PEER_TRAINING * iterations + PEER_PAYOFFS * (iterations + 1) ** 2
    return {"episodes": episodes, "seconds": seconds, "nash_conv": exploitability.nash_conv(game, mixture)}


def kept_peer(kind: str, seed: int, options: Options) -> Point:
    path = options.out / f"{kind}-{options.peer_iterations}-{seed}.json"
    if not path.exists():
        options.out.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(peer(kind, options.peer_iterations, seed)))
    return dict(json.loads(path.read_text()))


def ours(seed: int, episodes: float, seconds: float) -> Point:
    """It gets one more iteration for as long as that stays within both limits."""
    point: Point = {}
    with tempfile.TemporaryDirectory() as scratch:
        run, spent = Path(scratch, "run"), 0.0
        how: dict[str, Any] = {"game": GAME, "agent": "qpg", "seed": seed, "out": run}
        how |= {"episodes": 2 * PEER_TRAINING, "payoff_episodes": PEER_PAYOFFS}
        for iterations in range(1, 1000):
            began = time.process_time()
            played = rpg.psro(**how, iterations=iterations, progress=False)["episodes"]
            spent, how = spent + time.process_time() - began, {"resume": run}
            if played > episodes or spent > seconds:
                break
            point = {"episodes": played, "seconds": spent, "nash_conv": rpg.evaluate(run)["nash_conv"]}
    return point


def row(name: str, points: list[Point]) -> str:
    found = sorted(point["nash_conv"] for point in points)
    episodes, seconds = (statistics.median(point[key] for point in points) for key in ("episodes", "seconds"))
    figure = f"{statistics.median(found):.2f} ({found[0]:.2f}–{found[-1]:.2f})"
    return f"| {name} | {episodes:,.0f} | {seconds:.0f} | {figure} |"


def main(options: Options) -> None:
    print("| method | episodes | seconds | NashConv (range) |\n|---|---|---|---|")
    peers = {
        kind: [kept_peer(kind, seed, options) for seed in options.seeds] for kind in options.peer_oracles
    }
    for kind, points in peers.items():
        print(row(f"psro_v2, {kind}", points), flush=True)
    episodes = next(iter(peers.values()))[0]["episodes"]
    seconds = min(statistics.median(point["seconds"] for point in points) for points in peers.values())
    for name, limits in (("equal episodes", (episodes, np.inf)), ("equal time", (np.inf, seconds))):
        print(row(f"`rpg psro`, {name}", [ours(seed, *limits) for seed in options.seeds]), flush=True)


if __name__ == "__main__":
    main(tyro.cli(Options, description=__doc__))
