"""Games from users' files: Gambit's .efg and .nfg, and payoff matrices as .csv."""

import pyspiel

from envs.files.efg import parse_efg
from envs.files.explicit_game import ExplicitGame
from envs.files.matrix import parse_matrix
from envs.files.nfg import parse_nfg

_PARSERS = {".efg": parse_efg, ".nfg": parse_nfg, ".csv": parse_matrix}


def parse_game(text: str, suffix: str, name: str) -> pyspiel.Game:
    """The sequential game that a file's `text` describes. `name` is the file's name, which errors cite."""
    return ExplicitGame(name, _PARSERS[suffix](text, name))
