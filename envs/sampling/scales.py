"""The encoding of a new run, with the scales that bring a game's features into [-1, 1]."""

import numpy as np

from envs.arrays import Singles
from envs.errors import choose, require
from envs.game import Game
from envs.inputs.encoding import TENSOR, Encoding, ScaledTensor
from envs.inputs.history import History
from envs.sampling.survey import hides_chance, is_environment, seeded, survey

_STATES = 8_000  # about how many are looked at, in a game without a tree
_LINES = (2, 256)  # the fewest and the most lines of play that are followed at once


def new_encoding(game: Game, name: str | None = None, history: int = 0) -> Encoding:
    """By default the game's own first encoding, or else its tensor, scaled; with `history` earlier turns."""
    names = [*game.own_encodings, TENSOR]
    name = choose("encoding", name or names[0], names)
    present = (
        ScaledTensor(game.features, measure_scales(game)) if name == TENSOR else game.own_encodings[name]
    )
    return History(game.spiel, present, history) if history else present


def measure_scales(game: Game) -> Singles | None:
    """[F] each feature's largest magnitude, and 1 where that is less; None if they all are.

    So the same game in other units gives the same inputs, and a one-hot code stays as it is. In an OpenSpiel
    game without a tree, a feature that play never set, such as a late bet, is scaled like the one before it.
    """
    if game.features.source == "hashed string":
        return None
    largest = np.abs(game.tree.features).max(axis=0, initial=0) if game.has_tree else _largest_in_play(game)
    require(
        np.isfinite(largest).all(),
        f"Feature {np.isfinite(largest).argmin()} of {game.name} can be NaN or infinite. Make it finite.",
    )
    if not (game.has_tree or is_environment(game)):  # an environment's neighbouring features are unrelated
        largest = largest[np.maximum.accumulate(np.where(largest > 0, np.arange(len(largest)), 0))]
    if game.users_symmetries and game.symmetries and "hashed" not in game.features.source:
        tensor = largest[game.features.offset :]
        tensor[:] = tensor[game.symmetries.tensor].max(axis=0)  # an image must be scaled as its original is
    return np.maximum(largest, 1) if (largest > 1).any() else None


def _largest_in_play(game: Game) -> Singles:
    """Follows many lines at once, and replaces those that end, so that it reaches the long ones too."""
    rng, spiel, usual = np.random.default_rng(0), seeded(game, 0), survey(game)
    lines = _LINES[0] if usual.slow else int(np.clip(_STATES / 4 / usual.steps_per_episode, *_LINES))
    largest, left = np.zeros(game.features.size, np.float32), _STATES // (40 if usual.slow else 1)
    level = roots = [spiel.new_initial_state() for _ in range(lines)]  # noqa: F841 (copies may point into them)
    while level and left > 0:
        if deciding := [state for state in level if not state.is_chance_node()]:
            largest = np.maximum(largest, np.abs(game.features(deciding)).max(axis=0))
            left -= len(deciding)
        if not hides_chance(game):  # such a state may not survive being copied
            level += [level[i].clone() for i in rng.integers(len(level), size=lines - len(level))]
        for state in level:
            actions = state.legal_actions()
            state.apply_action(actions[int(rng.random() * len(actions))])
        level, left = [state for state in level if not state.is_terminal()], left - 1
    return largest
