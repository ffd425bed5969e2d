"""Any source of a policy, as a `Policy`."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeGuard

from envs.catalog import references
from envs.catalog.trust import allowing
from envs.errors import InputError, choose, require, suggest
from envs.game import Game, GameLike, load_game
from envs.storage import PathLike, expand_home
from rpg.players.outside import DictPolicy, FunctionPolicy
from rpg.players.policy import Policy, TablePolicy, UniformPolicy
from rpg.players.storage.stored import WHICH, unpack
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.runs.checkpoints.stored_game import check_same, game_of
from rpg.runs.code import Code, opens_runs
from rpg.runs.launch import Launch

PolicyLike = Policy | PathLike | Any  # Any: OpenSpiel's policies have no types

_SOURCES = "Give a run folder, a checkpoint, a policy CSV, uniform, or a bot such as cfr:500."


@opens_runs
def load_policy(
    source: PolicyLike,
    game: GameLike | None = None,
    *,
    which: str = "final",
    network: Code | None = None,
    agent: Code | None = None,
    trust_code: bool = False,
) -> Policy:
    """Load a run folder, a checkpoint, a policy CSV, "uniform", a bot ("cfr:500") or an OpenSpiel policy.

    A function from a state to probabilities, or a dict from infostate strings to them, is a policy too.
    A run knows its game; the others need `game`. `which` picks one of a run's policies. A run with a
    user's own game or network needs that code again, as `game` and `network`, or else `trust_code`.
    """
    choose("policy", which, WHICH)
    source = expand_home(source)
    if is_stored(source):
        checkpoint = load_checkpoint(Path(source))
        if checkpoint.game is None or not checkpoint.policies:
            raise InputError(f"{source} holds a meta-learner, not a policy. Use `rpg meta-eval` on it.")
        with allowing(run=Path(source)):
            return unpack(checkpoint, game_of(checkpoint.game, game), which)
    policy = _load_single(source, game)
    require(which == "final", f"Only a run has a {which!r} policy, and {source} is not one. Drop --which.")
    return policy


def name_the_game(launch: Launch, *keys: str) -> None:
    """A new run that was given no game takes that of a run which one of these settings names."""
    for key in keys:
        if launch.resumed is None and launch.named_game is None and is_stored(launch.source(key)):
            launch.named_game = load_policy(launch.source(key)).game


def is_stored(source: PolicyLike) -> TypeGuard[PathLike]:
    """Whether the source is a run folder or a checkpoint, which know their game."""
    if not isinstance(source, str | os.PathLike) or source == "uniform":
        return False
    return os.path.isdir(expand_home(source)) or Path(source).suffix in (".json", ".safetensors")


def _load_single(source: PolicyLike, game: GameLike | None) -> Policy:
    if names_code(source):
        source = references.load(source, "policy")
    if isinstance(source, type) and issubclass(source, Policy):
        return source(_needed(game, source.__name__))
    source = getattr(source, "rpg_policy", source)  # what `to_openspiel` made
    if isinstance(source, Policy):
        if game is not None:
            given = load_game(game)
            check_same(source.game.name, source.game.is_same(given), given)
        return source
    if hasattr(source, "action_probabilities"):
        from rpg.players.openspiel import FromOpenSpiel

        return FromOpenSpiel(_needed(getattr(source, "game", None) if game is None else game, "It"), source)
    if isinstance(source, Mapping):
        return DictPolicy(_needed(game, "A dict"), source)
    if callable(source):
        return FunctionPolicy(_needed(game, "A function"), source)
    require(isinstance(source, str | os.PathLike), f"{source!r} is not a policy. {_SOURCES}")
    name = os.fspath(source)
    if name == "uniform":
        return UniformPolicy(_needed(game, name))
    if os.path.isfile(name):
        from rpg.players.storage.policy_csv import read_policy

        is_table = Path(name).suffix.lower() in (".csv", ".tsv", ".txt")
        require(is_table, f"{name} is not a regret-pg checkpoint or a policy CSV. {_SOURCES}")
        loaded = _needed(game, name)
        return TablePolicy(loaded, read_policy(Path(name), loaded))
    if (bot := re.fullmatch(r"([\w+-]{2,}):([^/\\]*)", name)) and not Path(name).suffix[1:].isalpha():
        return _bot(name, bot[1], bot[2], game)
    raise InputError(f"{name} does not exist.{suggest(name, ['uniform', 'cfr:500', 'cfr+:1000'])} {_SOURCES}")


def names_code(source: PolicyLike) -> TypeGuard[str]:
    """cfr:many is a slip in a bot's name, and not a module's function."""
    from rpg.players.solved.solvers import SOLVERS

    return references.is_reference(source) and references.split(source)[0] not in (*SOLVERS, "mccfr")


def _bot(name: str, solver: str, count: str, game: GameLike | None) -> Policy:
    from rpg.players.solved.solvers import SOLVERS, solved_bot

    choose("solver", solver, (*SOLVERS, "mccfr"))
    try:
        iterations = float(count)  # 1e3 and 1_000, as in a flag
    except ValueError:
        iterations = 0.0
    whole = 1 <= iterations < 1e12 and iterations.is_integer()
    require(whole, f"{name} needs a whole number of iterations above 0, as in {solver}:500.")
    loaded = _needed(game, name)
    if solver == "mccfr":
        from rpg.players.solved.mccfr import mccfr_policy

        return mccfr_policy(loaded, int(iterations))
    return solved_bot(loaded, solver, int(iterations))


def _needed(game: GameLike | None, source: str) -> Game:
    if game is None:
        raise InputError(f"{source} does not say which game it is for. Add --game, as in --game kuhn_poker.")
    return load_game(game)
