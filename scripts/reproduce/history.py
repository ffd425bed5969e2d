"""How far back `--history` must reach in a game that needs memory.

    python scripts/reproduce/history.py [--seeds 0 1 2]

Each figure is the share of sampled episodes that the `final` policy wins, loaded from the run's checkpoint.
"""

import tempfile
from typing import Any

import gymnasium
import tyro

import rpg

CUES, DELAY = 3, 2


class Cue(gymnasium.Env):
    """A cue is shown once, and then only a blank. Naming it `DELAY` steps later pays 1."""

    observation_space, action_space = gymnasium.spaces.Discrete(CUES + 1), gymnasium.spaces.Discrete(CUES)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[int, dict[str, Any]]:
        super().reset(seed=seed)
        self.cue, self.waited = int(self.np_random.integers(CUES)), -1
        return self.cue, {}

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        self.waited += 1
        is_over = self.waited == DELAY
        return CUES, float(is_over and action == self.cue), is_over, False, {}


def main(seeds: tuple[int, ...] = (0, 1, 2), agent: str = "qpg", episodes: int = 20_000) -> None:
    def won(history: int, seed: int) -> float:
        with tempfile.TemporaryDirectory() as run:
            rpg.train(Cue, agent, history=history, episodes=episodes, seed=seed, out=run, progress=False)
            return float(rpg.evaluate(run, Cue, against="uniform", episodes=2_000, progress=False)["return"])

    print("| `--history` | episodes won, by seed |\n|---|---|")
    for history in (0, DELAY):
        print(f"| {history} | {', '.join(f'{won(history, seed):.1%}' for seed in seeds)} |", flush=True)


if __name__ == "__main__":
    tyro.cli(main)
