"""Whether a run can tie its networks' weights by the game's symmetries."""

from collections.abc import Mapping
from typing import Any

from agents.neural.settings import Settings
from envs.game import Game
from envs.symmetries import Symmetries


def symmetries_of(game: Game) -> Symmetries | None:
    return game.native.simulator.symmetries if game.native else None


def obstacle_to_symmetry(game: Game, settings: Settings, given: Mapping[str, Any]) -> str | None:
    """What --symmetric needs and this run lacks, and how to give it that."""
    if (symmetries := symmetries_of(game)) is None:
        return f"knows the symmetries of the native boards only, and not of {game.name}. Use such a board"
    if settings.network != "mlp" or settings.separate_networks or given.get("history"):
        return "needs one mlp that reads the plain tensor. Drop --network, --separate-networks and --history"
    if given.get("opponent") or given.get("init"):
        return "cannot answer or copy another policy, which need not be symmetric. Drop --opponent and --init"
    if settings.critic == "state" and given["sampler"] != "native":
        return "knows how to mirror the hidden state of the native simulator only. Use --sampler native"
    order = len(symmetries.actions)
    if any(width % order for width in settings.hidden):
        return f"needs a hidden unit for each of {order} symmetries. Give --hidden multiples of {order}"
    return None
