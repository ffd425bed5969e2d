"""Whether a run can tie its networks' weights by the game's symmetries."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.neural.settings import Settings
from envs.errors import require
from envs.game import Game
from envs.inputs.encoding import TENSOR
from envs.inputs.symmetries import Symmetries


def symmetries_of(game: Game) -> Symmetries:
    """With those of the overview, which is by default each other player's features in turn."""
    symmetries, features = game.symmetries, game.features
    require(symmetries, f"This run is symmetric, and {game.name} has no symmetries. Give them again.")
    assert symmetries is not None
    if symmetries.overview is not None:
        return symmetries
    row = np.hstack(
        [
            np.tile(np.arange(features.offset), (len(symmetries.tensor), 1)),
            features.offset + symmetries.tensor,
        ]
    )
    others = [other * features.size + row for other in range(game.num_players - 1)]
    return symmetries._replace(overview=np.hstack([row[:, :0], *others]))


def obstacle_to_symmetry(game: Game, settings: Settings, given: Mapping[str, Any]) -> str | None:
    """What --symmetric needs and this run lacks, and how to give it that."""
    if (symmetries := game.symmetries) is None:
        return f"knows no symmetries of {game.name}. Give them, as docs/own-games.md shows"
    if "hashed" in game.features.source:
        return f"cannot mirror the hashed strings that the networks read in {game.name}. Give it a tensor"
    is_plain = (given.get("encoding") or next(iter(game.own_encodings), TENSOR)) == TENSOR
    if settings.network != "mlp" or settings.separate_networks or given.get("history") or not is_plain:
        return (
            "needs one mlp that reads the plain tensor. "
            "Give --encoding tensor, and drop --network, --separate-networks and --history"
        )
    if given.get("opponent") or given.get("init"):
        return "cannot answer or copy another policy, which need not be symmetric. Drop --opponent and --init"
    has_own_overview = game.native and game.native.simulator.overview_size
    if settings.critic == "state" and has_own_overview and symmetries.overview is None:
        return "cannot mirror the hidden state of this game. Give --critic infostate"
    order = len(symmetries.actions)
    if any(width % order for width in settings.hidden):
        return f"needs a hidden unit for each of {order} symmetries. Give --hidden multiples of {order}"
    return None
