"""Training speed and memory in real card games, beside their limit and two other libraries.

    python scripts/benchmark/card_games.py [--games hanabi euchre] [--agent qpg] [--seconds 60] [--two-cores]

"Bare" is random play from Python that only steps OpenSpiel's states and reads the mover's tensor. Each round
is a process that is held to one core, in which all take turns. Rates are steps for each second of its CPU
time. Ours is at the defaults, with its evaluation, logs and checkpoints. The others have networks with our
layers, but no memory, and critics that see only the player's own tensor. MaskablePPO needs sb3-contrib.
"""

import multiprocessing
import os
import random
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import gymnasium
import numpy as np
import pyspiel
import torch
import tyro
from open_spiel.python.observation import INFO_STATE_OBS_TYPE, make_observation
from training import ours, peer, rate

import rpg
from rpg.training.planning.config import resolve

GAMES = ("hanabi", "gin_rummy", "euchre", "dou_dizhu")


def observer_of(game: pyspiel.Game) -> Any:
    has_past = game.get_type().provides_information_state_tensor
    return make_observation(game, INFO_STATE_OBS_TYPE if has_past else None)


def bare(name: str, seconds: float) -> float:
    game, steps, began = pyspiel.load_game(name), 0, time.process_time()
    observer = observer_of(game)
    while time.process_time() < began + seconds:
        state = game.new_initial_state()
        while not state.is_terminal():
            if state.is_chance_node():
                state.apply_action(random.choice(state.chance_outcomes())[0])
            else:
                observer.set_from(state, state.current_player())
                state.apply_action(random.choice(state.legal_actions()))
                steps += 1
    return steps / (time.process_time() - began)


class EverySeat(gymnasium.Env):
    """One learner makes all the decisions, for seat 0's return. It serves to time a learner, and no more."""

    def __init__(self, name: str) -> None:
        self.game = pyspiel.load_game(name)
        self.observer = observer_of(self.game)
        self.observation_space = gymnasium.spaces.Box(0, 1, self.observer.tensor.shape)
        self.action_space = gymnasium.spaces.Discrete(self.game.num_distinct_actions())

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        self.state = self.game.new_initial_state()
        return self._seen(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.state.apply_action(int(action))
        seen, is_over = self._seen(), self.state.is_terminal()
        return seen, self.state.returns()[0] * is_over, is_over, False, {}

    def action_masks(self) -> Any:
        mask = np.zeros(self.game.num_distinct_actions(), bool)
        mask[self.state.legal_actions()] = True
        return mask

    def _seen(self) -> Any:
        while self.state.is_chance_node():
            self.state.apply_action(random.choice(self.state.chance_outcomes())[0])
        self.observer.set_from(self.state, max(self.state.current_player(), 0))
        return self.observer.tensor.copy()


def maskable_ppo(name: str, hidden: tuple[int, ...], seconds: float) -> float:
    """With 16 environments, and two passes over each batch as our `ppo` takes, in place of its ten."""
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.vec_env import DummyVecEnv

    envs, shape = DummyVecEnv([lambda: EverySeat(name)] * 16), {"net_arch": list(hidden)}
    model = MaskablePPO("MlpPolicy", envs, n_steps=128, batch_size=512, n_epochs=2, policy_kwargs=shape)
    began = time.process_time()
    while time.process_time() < began + seconds:
        model.learn(1, reset_num_timesteps=False)
    return float(model.num_timesteps / (time.process_time() - began))


def one_round(game: str, agent: str, seconds: float, seed: int) -> dict[str, float]:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    torch.set_num_threads(1)
    hidden, before = resolve(rpg.load_game(game), agent, {})[1].hidden, bare(game, seconds / 20)
    samples = ours(game, agent, seconds, {"seed": seed})
    half = next(each for each in samples if each.steps >= samples[-1].steps / 2)
    return {
        "ours": rate(samples, "steps"),
        "bare": (before + bare(game, seconds / 20)) / 2,
        "openspiel": rate(peer(game, hidden, seconds / 10), "steps"),
        "sb3": maskable_ppo(game, hidden, seconds / 10),
        "half": half.peak_megabytes,
        "end": samples[-1].peak_megabytes,
    }


def on_cores(game: str, agent: str, seconds: float, cores: int) -> float:
    """Steps for each second on the wall."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    with tempfile.TemporaryDirectory() as folder:
        result = rpg.train(game, agent, minutes=seconds / 60, out=folder, progress=False)
    return float(result["steps"] / result["seconds"])


def main(
    games: tuple[str, ...] = GAMES,
    agent: str = "qpg",
    seconds: float = 60.0,
    rounds: int = 3,
    two_cores: bool = False,
) -> None:
    """Figures are medians over the rounds. --two-cores compares two with one instead, on the wall clock."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for game in games if two_cores else ():
            pairs = [
                [pool.submit(on_cores, game, agent, seconds, x).result() for x in (1, 2)]
                for _ in range(rounds)
            ]
            (one, two), ratios = np.median(pairs, axis=0), ", ".join(f"{b / a:.2f}" for a, b in pairs)
            print(f"{game}: {one:,.0f} steps a second on one core and {two:,.0f} on two. Ratios: {ratios}")
        if two_cores:
            return
        others = "OpenSpiel's `PolicyGradient` | `MaskablePPO`"
        print(f"| game | bare | ours | share of bare | {others} | peak MB at half and at the end |")
        print("|---" * 7 + "|")
        for game in games:
            found = [pool.submit(one_round, game, agent, seconds, seed).result() for seed in range(rounds)]
            usual = {key: f"{statistics.median(each[key] for each in found):,.0f}" for key in found[0]}
            share = statistics.median(each["ours"] / each["bare"] for each in found)
            row = "| `{}` | {bare} | {ours} | {:.3f} | {openspiel} | {sb3} | {half}, {end} |"
            print(row.format(game, share, **usual), flush=True)


if __name__ == "__main__":
    tyro.cli(main, description=__doc__)
