"""`rpg games`"""

from dataclasses import dataclass
from typing import Annotated, Any

from tyro.conf import Positional, arg

from envs.catalog.registry import registered_names
from envs.errors import NoTree
from envs.game import Game, load_game
from envs.tree import exact
from rpg.cli.flags import JsonFlag
from rpg.cli.output import call
from rpg.cli.parsing import parse


@dataclass(frozen=True)
class Flags:
    """List the games that can be named, or describe one."""

    game: Annotated[Positional[str | None], arg(metavar="GAME")] = None
    """A game string, a game file or file.py:Name."""


def main(args: list[str]) -> None:
    flags = parse(args, "games", Flags, JsonFlag)
    if "game" in flags:
        call(lambda game: describe(load_game(game)), flags)
    else:
        call(lambda: {"games": registered_names()}, flags, lambda result: print(*result["games"], sep="\n"))


def describe(game: Game) -> dict[str, Any]:
    kind = game.original.get_type()
    facts = {
        "game": game.name,
        "players": game.num_players,
        "actions": game.num_actions,
        "dynamics": kind.dynamics.name.lower(),
        "payoffs": kind.utility.name.lower().replace("_", "-"),
        "payoff_bounds": [game.spiel.min_utility(), game.spiel.max_utility()],
        "parameters": game.original.get_parameters(),
        "features": game.features.size,
        "feature_source": game.features.source,
    }
    try:
        tree = game.tree
    except NoTree as refusal:
        sizes: dict[str, Any] = (
            {} if game.native_form is None else {"infostates": game.native_form.num_infostates}
        )
        return {**facts, "sampler": "native" if game.native else "live", **sizes, "no_tree": str(refusal)}
    sizes = {"infostates": tree.num_infostates, "nodes": tree.num_nodes, **game.recall_note}
    return {**facts, "sampler": "tree", **sizes, "uniform_nash_conv": exact.nash_conv(tree, tree.uniform())}
