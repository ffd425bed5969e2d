"""Any source of a player."""

import inspect
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np
import pyspiel

from envs.catalog.code import references
from envs.catalog.code.trust import allowing
from envs.errors import InputError, choose, require, suggest
from envs.game import Game, GameLike, load_game
from envs.sampling.lineup import EVERY_SEAT, require_every_seat
from envs.sampling.player import Player
from envs.storage import PathLike, expand_home
from rpg.players import bots
from rpg.players.outside import DictPolicy, FromOpenSpiel, FunctionPolicy, seats_answered
from rpg.players.policy import Policy, TablePolicy, UniformPolicy
from rpg.players.pool import pool_of
from rpg.players.search import with_search
from rpg.players.seats import PolicySeats, as_policy, team_of
from rpg.players.storage.stored import WHICH, unpack
from rpg.runs.checkpoints.format import load_checkpoint
from rpg.runs.checkpoints.stored_game import check_same, game_of
from rpg.runs.code import Code, opens_runs
from rpg.runs.compound_names import innermost, is_past, members_of, search_in
from rpg.runs.launch import Launch

PolicyLike = Policy | PathLike | Any  # Any: OpenSpiel's policies have no types

_SOURCES = "Give a run folder, a checkpoint, a policy CSV, uniform, or a bot such as cfr:500."
_SEARCHES = ("mcts", "ismcts")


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

    "search:100:" before any name adds `with_search`.
    A function from a state to probabilities, or a dict from infostate strings to them, is a policy too.
    So is a list with one for each seat.
    A run knows its game; the others need `game`. `which` picks one of a run's policies. A run with a
    user's own game or network needs that code again, as `game` and `network`, or else `trust_code`.
    """
    return as_policy(require_every_seat(load_player(source, game, which, whole=True)))


def load_player(
    source: PolicyLike, game: GameLike | None, which: str = "final", *, whole: bool = False
) -> Player:
    """Also OpenSpiel's bots, "mcts:N" and "ismcts:N". It may fill only some seats.

    A table or an OpenSpiel policy that is wanted `whole` is taken at its word, and raises where it has a gap.
    """
    choose("policy", which, WHICH)
    source = expand_home(source)
    if search := search_in(source):
        require(search[1], f"{source} names no policy to search from. Write it as in search:100:logs/my-run.")
        iterations = _iterations(str(source), search[0].split(":")[1], "search:100:logs/my-run")
        return with_search(
            as_policy(require_every_seat(load_player(search[1], game, which, whole=True))), iterations
        )
    if members := members_of(source):
        sources = [each for each, _ in members]
        require(not any(map(is_past, sources)), "Only the --opponent of a training run has a past. Drop it.")
        return pool_of(load_players(sources, game, which), [weight for _, weight in members])
    if is_stored(source):
        checkpoint = load_checkpoint(Path(source))
        if checkpoint.game is None or not checkpoint.policies:
            raise InputError(f"{source} holds a meta-learner, not a policy. Use `rpg meta-eval` on it.")
        with allowing(run=Path(source)):
            return unpack(checkpoint, game_of(checkpoint.game, game), which)
    loaded = references.load(source, "policy") if names_code(source) else source
    if isinstance(loaded, list | tuple):
        return _by_seat(dict(enumerate(loaded)), game, which)
    if isinstance(loaded, Mapping) and loaded and all(isinstance(key, int | np.integer) for key in loaded):
        return _by_seat(loaded, game, which)
    require(which == "final", f"Only a run has a {which!r} policy, and {source} is not one. Drop --which.")
    player = _load_single(getattr(loaded, "rpg_policy", loaded), game)  # `to_openspiel` wraps a policy
    if whole or not isinstance(player, DictPolicy | FromOpenSpiel):
        return player
    seats = seats_answered(player, loaded)
    return (
        player if len(seats) == len(player.seated) else PolicySeats(player.game, dict.fromkeys(seats, player))
    )


def load_players(sources: Sequence[PolicyLike], game: GameLike | None, which: str) -> list[Player]:
    """Those that know their game go first, and tell the others. One source gives one player."""
    loaded: dict[int, Player] = {}
    for source in sorted(sources, key=lambda source: not _knows_its_game(source)):
        if id(source) not in loaded:
            has_which = any(map(is_stored, innermost(source))) or isinstance(source, list | tuple)
            loaded[id(source)] = load_player(source, game, which if has_which else "final")
            game = loaded[id(source)].game
    return [loaded[id(source)] for source in sources]


def name_the_game(launch: Launch, *keys: str) -> None:
    """A new run that was given no game takes that of a policy which one of these settings names."""
    for key in keys:
        if launch.resumed is None and launch.named_game is None:
            sources = innermost(launch.source(key))
            known = next(filter(_knows_its_game, sources), None)
            launch.named_game = None if known is None else load_player(known, None).game


def is_stored(source: PolicyLike) -> TypeGuard[PathLike]:
    """Whether the source is a run folder or a checkpoint, which know their game."""
    if not isinstance(source, str | os.PathLike) or source == "uniform" or search_in(source):
        return False
    return os.path.isdir(expand_home(source)) or Path(source).suffix in (".json", ".safetensors")


def _knows_its_game(source: PolicyLike) -> bool:
    if search_in(source) or members_of(source):
        return any(map(_knows_its_game, innermost(source)))
    if isinstance(source, list | tuple):
        return any(map(_knows_its_game, source))
    return is_stored(source) or (hasattr(source, "game") and not isinstance(source, pyspiel.Bot))


def _by_seat(sources: Mapping[int, Any], game: GameLike | None, which: str) -> Player:
    given = {int(seat): source for seat, source in sources.items() if source is not None}
    require(given, f"The list of players is empty. {EVERY_SEAT}")
    players = dict(zip(given, load_players(list(given.values()), game, which), strict=True))
    loaded = next(iter(players.values())).game
    for seat, player in players.items():
        require(seat in range(loaded.num_players), f"{loaded.name} has no seat {seat!r}. {EVERY_SEAT}")
        require(seat in player.seated, f"The player in seat {seat} was made for another. {EVERY_SEAT}")
    return team_of(loaded, {seat: player.seated[seat] for seat, player in players.items()})


def _made_by_seat(make: Callable[..., Any], game: Game) -> Player | None:
    """None for a function of a state, which only trying it on a seat can tell."""
    with suppress(ValueError):  # a function in C++ has no signature
        if next(iter(inspect.signature(make).parameters), "") == "state":
            return None
    try:
        first = bots.made_for_seat(make, 0)
    except Exception:  # if it is a fault, it comes again at the first state
        return None
    if not (isinstance(first, pyspiel.Bot) or hasattr(first, "action_probabilities")):
        return None
    made = [first, *(bots.made_for_seat(make, seat) for seat in range(1, game.num_players))]
    team = _by_seat(dict(enumerate(made)), game, "final")  # refuses one that was made for another seat
    if not isinstance(first, pyspiel.Bot):
        return team
    return team_of(game, {seat: bots.Bot(game, bot, [seat], make) for seat, bot in enumerate(made)})


def _load_single(source: PolicyLike, game: GameLike | None) -> Player:
    if isinstance(source, type) and issubclass(source, Policy):
        return source(_needed(game, source.__name__))
    if isinstance(source, Player):
        if game is not None:
            given = load_game(game)
            check_same(source.game.name, source.game.is_same(given), given)
        return source
    if isinstance(source, pyspiel.Bot):
        loaded = _needed(game, "A bot")
        return bots.Bot(
            loaded, source, [x for x in range(loaded.num_players) if bots.can_sit(source, loaded, x)]
        )
    if hasattr(source, "action_probabilities"):
        return FromOpenSpiel(_needed(getattr(source, "game", None) if game is None else game, "It"), source)
    if isinstance(source, Mapping):
        return DictPolicy(_needed(game, "A dict"), source)
    if callable(source):
        loaded = _needed(game, "A function")
        return _made_by_seat(source, loaded) or FunctionPolicy(loaded, source)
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


def names_code(source: Any) -> TypeGuard[str]:
    """cfr:many is a slip in a bot's name, and not a module's function."""
    from rpg.players.solved.solvers import SOLVERS

    is_reference = references.is_reference(source) and not search_in(source)
    return is_reference and references.split(source)[0] not in (*SOLVERS, "mccfr", *_SEARCHES)


def _bot(name: str, solver: str, count: str, game: GameLike | None) -> Player:
    from rpg.players.solved.solvers import SOLVERS, solved_bot

    choose("solver", solver, (*SOLVERS, "mccfr", *_SEARCHES))
    iterations, loaded = _iterations(name, count, f"{solver}:500"), _needed(game, name)
    if solver in _SEARCHES:
        make = bots.search_maker(solver, iterations, loaded)
        return team_of(
            loaded, {seat: bots.made_bot(loaded, make, seat) for seat in range(loaded.num_players)}
        )
    if solver == "mccfr":
        from rpg.players.solved.mccfr import mccfr_policy

        return mccfr_policy(loaded, iterations)
    return solved_bot(loaded, solver, iterations)


def _iterations(name: str, count: str, example: str) -> int:
    try:
        iterations = float(count)  # 1e3 and 1_000, as in a flag
    except ValueError:
        iterations = 0.0
    is_whole = 1 <= iterations < 1e12 and iterations.is_integer()
    require(is_whole, f"{name} needs a whole number of iterations above 0, as in {example}.")
    return int(iterations)


def _needed(game: GameLike | None, source: str) -> Game:
    if game is None:
        raise InputError(f"{source} does not say which game it is for. Add --game, as in --game kuhn_poker.")
    return load_game(game)
