"""An example of the Gymnasium adapter: sb3-contrib's MaskablePPO learns to exploit a CFR bot.

    pip install sb3-contrib
    python scripts/maskable_ppo.py [--game leduc_poker] [--opponent cfr:10] [--steps 50000] [--seeds 0 1 2]

The learned policy is then measured exactly, beside uniform play and the best response.
"""

from collections.abc import Sequence

import numpy as np
import pyspiel
import torch
import tyro
from sb3_contrib import MaskablePPO

import rpg
from envs.arrays import Floats
from envs.tree.exact import best_response_values


class Learned(rpg.Policy):
    """The model's likeliest action, as a policy that `rpg.evaluate` takes."""

    def __init__(self, game: rpg.Game, model: MaskablePPO) -> None:
        super().__init__(game)
        self.model = model

    def probabilities(self, states: Sequence[pyspiel.State]) -> Floats:
        features, legal = self.game.features(states), self.game.features.legal(states)
        actions, _ = self.model.predict(features, action_masks=legal, deterministic=True)
        return np.eye(self.game.num_actions)[actions]


def main(
    game: str = "leduc_poker",
    opponent: str = "cfr:10",
    seat: int = 1,
    steps: int = 50_000,
    seeds: tuple[int, ...] = (0,),
) -> None:
    torch.set_num_threads(1)
    bot = rpg.load_policy(opponent, game)
    print(f"Returns in seat {seat} against {opponent}")
    print(f"uniform        {rpg.evaluate('uniform', game, against=bot)['returns'][seat]:+.3f}")
    print(f"best response  {best_response_values(bot.game.tree, bot.strategy())[seat]:+.3f}")
    for seed in seeds:
        env = rpg.make_gym_env(game, opponent=bot, seat=seat)
        model = MaskablePPO("MlpPolicy", env, gamma=1.0, learning_rate=1e-3, batch_size=256, seed=seed)
        learned = Learned(bot.game, model.learn(steps))
        print(f"PPO, seed {seed}    {rpg.evaluate(learned, against=bot)['returns'][seat]:+.3f}", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
