"""Games from users' files: Gambit's .efg and .nfg, and payoff matrices as .csv."""

import pyspiel

from envs.files.explicit_game import ExplicitGame
from envs.files.gambit.efg import parse_efg
from envs.files.gambit.nfg import parse_nfg
from envs.files.matrices.matrix import parse_matrix


def parse_game(text: str, suffix: str, name: str, *, lenient: bool = False) -> pyspiel.Game:
    """The sequential game that a file's `text` describes. `name` is the file's name, which errors cite.

    A run of format 1 or 2 may hold a doubtful file. With `lenient`, that is read as it was for the run.
    """
    if suffix == ".csv":
        return ExplicitGame(name, parse_matrix(text, name, lenient=lenient))
    return ExplicitGame(name, (parse_efg if suffix == ".efg" else parse_nfg)(text, name))
