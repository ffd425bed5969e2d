"""Games that their OpenSpiel string does not describe."""

import numpy as np
import pyspiel

PENNIES, SKEWED = [[1, -1], [-1, 1]], [[9, 0], [0, 1]]  # uniform play has NashConv 0 and 4


def matrix(payoffs, name="mine"):
    rows = np.array(payoffs, float)
    labels = [[f"{side}{i}" for i in range(size)] for side, size in zip("rc", rows.shape, strict=True)]
    return pyspiel.create_matrix_game(name, name, *labels, rows.tolist(), (-rows).tolist())


def as_efg(payoffs):
    lines = ['EFG 2 R "" { "a" "b" }', '""', 'p "" 1 1 "" { "u" "d" } 0']
    for i, row in enumerate(payoffs):
        lines += [
            'p "" 2 1 "" { "l" "r" } 0',
            *(f't "" {2 * i + j + 1} "" {{ {x}, {-x} }}' for j, x in enumerate(row)),
        ]
    return pyspiel.load_efg_game("\n".join(lines) + "\n")


WRAPPINGS = {
    "plain": matrix,
    "turn-based": lambda payoffs: pyspiel.convert_to_turn_based(matrix(payoffs)),
    "repeated": lambda payoffs: pyspiel.create_repeated_game(matrix(payoffs), {"num_repetitions": 1}),
    "named like a built-in": lambda payoffs: matrix(payoffs, "matrix_mp"),
    "both": lambda payoffs: pyspiel.convert_to_turn_based(matrix(payoffs, "matrix_mp")),
    "tensor": lambda payoffs: pyspiel.create_tensor_game([np.array(payoffs), -np.array(payoffs)]),
}
