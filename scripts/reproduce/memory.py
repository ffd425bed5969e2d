"""A cue that must be recalled after a wait of random length, with and without a memory.

    python scripts/reproduce/memory.py [--seeds 1 2 3]

Each figure is the share of sampled episodes that the `final` policy wins, loaded from the run's checkpoint.
"""

import tempfile
from typing import Any

import gymnasium
import numpy as np
import tyro

import rpg

CUES, WAITS = 3, (5, 30)
BLANK, BELL = CUES, CUES + 1
TRIED = {"the defaults": {}, "`--network mlp`": {"network": "mlp"}, "`--history 8`": {"history": 8}}


class LateCue(gymnasium.Env):
    """Naming the cue at the bell pays 1. Until then only one action is legal, so none can pass it on."""

    observation_space, action_space = gymnasium.spaces.Discrete(CUES + 2), gymnasium.spaces.Discrete(CUES)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[int, dict[str, Any]]:
        super().reset(seed=seed)
        self.cue, self.wait = (
            int(self.np_random.integers(CUES)),
            int(self.np_random.integers(*WAITS, endpoint=True)),
        )
        return self.cue, {}

    def action_masks(self) -> Any:
        return (np.arange(CUES) == 0) | (self.wait == 0)

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        self.wait -= 1
        is_over = self.wait < 0
        return BLANK if self.wait else BELL, float(is_over and action == self.cue), is_over, False, {}


def main(seeds: tuple[int, ...] = (1, 2, 3), agent: str = "qpg", episodes: int = 10_000) -> None:
    def won(settings: Any, seed: int) -> float:
        with tempfile.TemporaryDirectory() as run:
            rpg.train(LateCue, agent, episodes=episodes, seed=seed, out=run, progress=False, **settings)
            return float(rpg.evaluate(run, LateCue, episodes=2_000, progress=False)["values"][0])

    print("| settings | episodes won, by seed |\n|---|---|")
    for name, settings in TRIED.items():
        print(f"| {name} | {', '.join(f'{won(settings, seed):.1%}' for seed in seeds)} |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
