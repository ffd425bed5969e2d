"""A gradient step that each infostate sizes for itself, whatever the payoffs' units and its own reach.

It is AdaGrad's step (Duchi, Hazan and Singer 2011) on the positive regrets alone. A blunder's negative regret
never shrinks, and would keep the step between the good actions tiny.
"""

import math

from envs.arrays import Floats
from envs.tree.passes import block_shape, kernel
from envs.tree.sequence_form import Blocks


@kernel
def adapt_step(blocks: Blocks, part: int, strategy: Floats, utility: Floats, norms: Floats) -> None:
    """Turn `utility` into the regrets r over √(Σ ‖max(r, 0)‖²), summed over this and all earlier calls.

    Vectors are in slot order. `norms` keeps that root for each action, of its own regrets.
    """
    for block in range(blocks.first_block[part], blocks.first_block[part + 1]):
        first, _, count, actions = block_shape(blocks, block)
        end = first + actions * count
        for start in range(first, first + count):
            expected = norm = 0.0
            for slot in range(start, end, count):
                expected += strategy[slot] * utility[slot]
            for slot in range(start, end, count):
                utility[slot] -= expected
                if utility[slot] > 0:
                    norms[slot] = math.hypot(norms[slot], utility[slot])
                norm = math.hypot(norm, norms[slot])
            for slot in range(start, end, count):
                utility[slot] = utility[slot] / norm if norm > 0 else 0.0
