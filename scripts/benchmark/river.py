"""The CPU time of 1,000 CFR+ iterations on a full river, on one thread and with the kernels compiled.

    python scripts/benchmark/river.py

Each time is that of a whole call of `rpg.river.solve`, with the hand ranks and both best responses.
"""

import time

import numpy as np

import rpg
from envs.native.poker.cards import DECK_SIZE, card_names
from envs.native.poker.river.hands import HAND_COUNT
from envs.native.poker.river.ranges import random_range

BOARDS = 9


def main() -> None:
    rng, seconds, exploitabilities = np.random.default_rng(0), [], []
    rpg.river.solve("Ks Th 7d 4c 2s", iterations=1)
    for _ in range(BOARDS):
        board = card_names(rng.choice(DECK_SIZE, 5, replace=False))
        ranges = [random_range(rng, HAND_COUNT) for _ in range(2)]
        began = time.process_time()
        exploitabilities.append(rpg.river.solve(board, ranges, iterations=1000).exploitability)
        seconds.append(time.process_time() - began)
        print(f"{board}  {seconds[-1]:.3f} s  exploitability {exploitabilities[-1]:.4f}")
    print(f"median      {np.median(seconds):.3f} s  exploitability {np.median(exploitabilities):.4f}")


if __name__ == "__main__":
    main()
