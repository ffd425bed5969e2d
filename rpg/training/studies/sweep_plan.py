"""From a sweep's arguments to its runs. All input is checked here, before any run starts."""

import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from agents.neural.registry import AGENTS
from agents.neural.settings import Settings, settings_read
from envs.catalog.code import references
from envs.errors import InputError, require
from envs.game import Game, GameDefinition, load_game
from envs.storage import PathLike
from rpg.checking import require_sound
from rpg.cluster.jobs import Job, digest, grid
from rpg.cluster.sources import code_digest, policy_digest
from rpg.runs.command import Command
from rpg.runs.config_file import read_given_config
from rpg.runs.reporting.progress import notify
from rpg.runs.settings.bindings import bindings_digest
from rpg.runs.settings.values import build, check_keys, keys_of
from rpg.training.planning.schedules import giving_way
from rpg.training.train import TRAIN

_AXES = {"game": "--games", "agent": "--agents", "seed": "--seeds"}
_DEFAULTS = {"game": None, "agent": "rpg", "seed": 0}

UsersCode = dict[str, Any]  # by reference


def plan(
    axes: Mapping[str, Any],
    vary: Mapping[str, Any],
    config: PathLike | None,
    settings: Mapping[str, Any],
    *,
    is_remote: bool,
) -> list[Job]:
    """`axes` has the games, agents and seeds. A setting of one agent's own goes to that agent alone."""
    from_file = read_given_config(config, TRAIN, {**settings, **vary, **axes})
    for key in _AXES.keys() & {*settings, *vary}:
        raise InputError(f"A sweep takes {key} as a list. Use {_AXES[key]}.")
    for key in vary.keys() & settings.keys():
        raise InputError(f"{key} is both varied and fixed. Drop one of the two.")
    shared = {
        key: value
        for key, value in {**from_file, **settings}.items()
        if value is not None and key not in vary
    }
    chosen = {key: shared.get(key, _DEFAULTS[key]) if given is None else given for key, given in axes.items()}
    code: UsersCode = {}
    agents = [_named("agent", agent, code) for agent in _as_list("--agents", chosen["agent"])]
    commands = {name: TRAIN.for_code({"agent": code[name]} if name in code else {}) for name in agents}
    known = [key for command in commands.values() for key in command.keys]
    for where, given in ((str(config), from_file), ("", settings), ("", vary)):
        check_keys(given, known, where)
    games = _as_list("--games", chosen["game"])
    seeds = [_checked(TRAIN, "seed", seed, code) for seed in _as_list("--seeds", chosen["seed"])]
    by_agent = []
    for agent in agents:
        command = commands[agent]
        own = set(command.keys) - _AXES.keys()
        fixed = {key: _checked(command, key, value, code) for key, value in shared.items() if key in own}
        varied = {
            key: [_checked(command, key, value, code) for value in _as_list(key, values)]
            for key, values in vary.items()
            if key in own
        }
        by_agent.append((agent, varied, fixed))
    loaded_games = [require_sound(load_game(game)) for game in games]
    jobs = grid([_definition(game, code) for game in loaded_games], by_agent, seeds)
    flags = {key: value for key, value in settings.items() if value is not None}
    jobs = [
        replace(job, settings=job.settings | giving_way(from_file, flags | job.varied), unread=_unread(job))
        for job in jobs
    ]
    jobs = _with_code(jobs, code, loaded_games, is_remote)
    for key in sorted(vary.keys() - {key for job in jobs for key in job.varied.keys() - job.unread}):
        notify(f"Ignoring {key}, which none of these runs reads.")
    return jobs


def _unread(job: Job) -> frozenset[str]:
    """A user's agent may read any setting."""
    if job.agent not in AGENTS:
        return frozenset()
    read = settings_read(job.agent, job.settings.get("link", Settings.link))
    return frozenset(job.varied.keys() & set(keys_of(Settings)) - set(read))


def _as_list(name: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    require(values and None not in values, f"A sweep needs values for {name}. Give one or more.")
    return values


def _named(key: str, given: Any, code: UsersCode) -> str:
    """A built-in name, or a reference to what is then put in `code`."""
    if isinstance(given, str) and (name := TRAIN.spell(key, given)) in TRAIN.code[key]:
        return str(name)
    return _kept(references.load(given, key), code)


def _kept(loaded: object, code: UsersCode) -> str:
    reference = references.spell(loaded)
    fix = "Define each as a class or function with a name of its own."
    require(code.setdefault(reference, loaded) is loaded, f"Two things are named {reference}. {fix}")
    return reference


def _kept_table(key: str, table: object, code: UsersCode) -> str:
    """It is named by its contents, so that a repeated sweep tells another table from the same one."""
    require(
        isinstance(table, Mapping),
        f"A sweep cannot tell one {type(table).__name__} from another, so it takes none as {key}. "
        "Give a run folder, a policy CSV, a function, a dict, or a reference such as file.py:name.",
    )
    with np.printoptions(floatmode="unique", threshold=sys.maxsize):
        reference = f"{references.UNIMPORTABLE}:dict_{digest(repr(table))}"
    code[reference] = table
    return reference


def _kept_seats(command: Command, key: str, seats: Iterable[Any], code: UsersCode) -> str:
    """A player for each seat, named by what each of them is made of."""
    names = [_checked(command, key, each, code) for each in seats]
    made_of = [
        (code_digest(code[name]), bindings_digest([code[name]]))
        if callable(code.get(name))
        else policy_digest(name)
        for name in names
    ]
    reference = f"{references.UNIMPORTABLE}:seats_{digest(repr((names, made_of)))}"
    code[reference] = [code.get(name, name) for name in names]
    return reference


def _checked(command: Command, key: str, value: Any, code: UsersCode) -> Any:
    """As its setting's type, so that 1e6 and 1000000 name one run."""
    if key in command.code:
        return _named(key, value, code)
    if key in command.policies and (callable(value) or references.is_reference(value)):
        return _kept(references.load(value, key), code)
    if key in command.policies and isinstance(value, list | tuple):
        return _kept_seats(command, key, value, code)
    if key in command.policies and not isinstance(value, str | os.PathLike):
        return _kept_table(key, value, code)
    owner = next(owner for owner in command.settings if key in keys_of(owner))
    value = getattr(build(owner, {key: os.fspath(value) if isinstance(value, os.PathLike) else value}), key)
    return list(value) if isinstance(value, tuple) else value


def _definition(loaded: Game, code: UsersCode) -> GameDefinition:
    definition = loaded.definition
    require(
        definition.format != "object" and (loaded.maker or not loaded.users_symmetries),
        f"A sweep's processes cannot load the object {definition.name}. "
        "Give a game string, a game file, or the class or function that makes it.",
    )
    if loaded.maker is not None:
        _kept(loaded.maker, code)
    return definition


def _with_code(jobs: list[Job], code: UsersCode, games: list[Game], is_remote: bool) -> list[Job]:
    """A run imports what it can. The rest is sent, as is all of it to a machine that may lack the files."""
    unimportable = {name for name in code if name.startswith(references.UNIMPORTABLE)}
    tables = {name for name in unimportable if not callable(code[name])}  # named by their contents already
    records = {name: name if name in tables else references.record(x) for name, x in code.items()}
    bound = {
        name: bindings_digest([code[name], *(game.rules for game in games if game.maker is code[name])])
        for name in unimportable - tables
    }
    of_games = {game.definition: _game_sources(game) for game in games}

    @cache
    def digest_of(name: str) -> str:
        return "" if name in tables else code_digest(code[name]) if name in code else policy_digest(name)

    def complete(job: Job) -> Job:
        named = {"game": references.unrecord(job.game.code)[0], "agent": job.agent, **job.settings}
        used = {key: name for key, name in named.items() if isinstance(name, str) and name in code}
        sent = {records[name]: code[name] for name in used.values() if is_remote or name in unimportable}
        if sent:
            from rpg.cluster.parcels import pack

            job = replace(job, parcel=pack(sent))
        keys = named.keys() & {*used, *TRAIN.policies} - {"game"}
        sources = of_games[job.game] | {key: digest_of(named[key]) for key in sorted(keys)}
        return replace(
            job,
            code={key: records[name] for key, name in used.items()},
            digests={key: bound[name] for key, name in used.items() if name in bound},
            sources={key: hashed for key, hashed in sources.items() if hashed},
        )

    return list(map(complete, jobs))


def _game_sources(game: Game) -> dict[str, str]:
    """Without a tree, the digest of its rules is only a sample, so its code counts too."""
    by_code = game.maker is not None and not game.has_tree
    return {"rules": game.record.rules or "", "game": code_digest(game.maker) if by_code else ""}
