"""From a sweep's arguments to its runs. All input is checked here, before any run starts."""

import itertools
import os
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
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
from rpg.cluster.jobs import Job, digest, grid, require_own_folders
from rpg.cluster.sources import code_digest, policy_digest
from rpg.runs.command import Command
from rpg.runs.compound_names import members_of, search_in, spell_pool
from rpg.runs.config_file import read_given_config
from rpg.runs.reporting.progress import notify
from rpg.runs.settings.bindings import bindings_digest
from rpg.runs.settings.values import build, check_keys, keys_of
from rpg.training.planning.schedules import giving_way
from rpg.training.train import TRAIN

_AXES = {"game": "--games", "agent": "--agents", "seed": "--seeds"}
_DEFAULTS = {"game": None, "agent": "rpg", "seed": 0}

UsersCode = dict[str, Any]  # by reference


@dataclass(frozen=True)
class Entrant:
    agent: str
    command: Command  # which knows its own settings
    settings: dict[str, Any]  # the fixed ones
    from_file: dict[str, Any]  # those of them that a file gave
    own: Collection[str]  # the keys that its own file gave


class Grid:
    """Games, agents and seeds. A setting of one agent's own goes to that agent alone."""

    def __init__(
        self,
        axes: Mapping[str, Any],
        config: PathLike | None,
        settings: Mapping[str, Any],
        *,
        overridden: Mapping[str, Any] = {},
        is_remote: bool,
    ) -> None:
        """The file's values for the keys of `overridden` are never used, so their code needs no leave."""
        from_file = read_given_config(config, TRAIN, {**settings, **overridden, **axes})
        for key in _AXES.keys() & {*settings, *overridden}:
            raise InputError(f"A sweep takes {key} as a list. Use {_AXES[key]}.")
        chosen = {key: from_file.get(key, _DEFAULTS[key]) if x is None else x for key, x in axes.items()}
        shared = {key: x for key, x in from_file.items() if key not in overridden}
        self._flags = {key: value for key, value in settings.items() if value is not None}
        self._is_remote = is_remote
        self.code: UsersCode = {}
        self.entrants = [self._entrant(agent, shared) for agent in _as_list("--agents", chosen["agent"])]
        known = [key for entrant in self.entrants for key in entrant.command.keys]
        check_keys(from_file, known, str(config))
        check_keys(settings, known)
        games = _as_list("--games", chosen["game"])
        self.seeds = [_checked(TRAIN, "seed", x, self.code) for x in _as_list("--seeds", chosen["seed"])]
        self.games = [require_sound(load_game(game)) for game in games]

    def by_agent(self, values: Mapping[str, Any]) -> list[dict[str, Any]]:
        """For each entrant, those of the settings that it has. A key such as qpg:entropy is one agent's."""
        shares: list[dict[str, Any]] = [{} for _ in self.entrants]
        for name in sorted(values, key=lambda name: ":" in name):
            whose, _, key = name.rpartition(":")
            require(whose or key not in self._flags, f"{key} is both varied and fixed. Drop one of the two.")
            meant = [x for x in self.entrants if not whose or _is_called(x.agent, whose)]
            require(meant, f"{name} is for {whose}, which is not among --agents. Add it there.")
            check_keys({key: None}, (key for x in meant for key in x.command.keys if key not in _AXES))
            for entrant, share in zip(self.entrants, shares, strict=True):
                if entrant in meant and key in entrant.command.keys:
                    share[key] = values[name]
        return shares

    def jobs(self, vary: Mapping[str, Any]) -> list[Job]:
        agents, names = [], [entrant.agent for entrant in self.entrants]
        for entrant, given in zip(self.entrants, self.by_agent(vary), strict=True):
            # Two files for one agent are told apart as its varied settings are.
            varied = {key: [entrant.settings[key]] for key in entrant.own if names.count(entrant.agent) > 1}
            for key, values in given.items():
                varied[key] = [_checked(entrant.command, key, x, self.code) for x in _as_list(key, values)]
            agents.append((entrant, varied))
        jobs = self._jobs(agents, self.seeds)
        read = {key for job in jobs for key in job.varied.keys() - job.unread}
        for key in sorted({name.rpartition(":")[2] for name in vary} - read):
            notify(f"Ignoring {key}, which none of these runs reads.")
        return jobs

    def jobs_of(self, agent: str, chosen: Mapping[str, Any], seeds: Sequence[int]) -> list[Job]:
        """One agent's runs, with more settings that are fixed."""
        entrant = next(entrant for entrant in self.entrants if entrant.agent == agent)
        checked = {key: _checked(entrant.command, key, x, self.code) for key, x in chosen.items()}
        from_file = {key: x for key, x in entrant.from_file.items() if key not in chosen}
        return self._jobs(
            [(replace(entrant, settings=entrant.settings | checked, from_file=from_file), {})], seeds
        )

    def _entrant(self, given: Any, shared: Mapping[str, Any]) -> Entrant:
        is_file = isinstance(given, str | os.PathLike) and os.fspath(given).lower().endswith(".toml")
        own = read_given_config(given, TRAIN, {**self._flags, "game": "unused"}) if is_file else {}
        require(not is_file or "agent" in own, f'{given} names no agent. Add a line such as agent = "rpg".')
        agent = _named("agent", own.get("agent", given), self.code)
        command = TRAIN.for_code({"agent": self.code[agent]} if agent in self.code else {})
        check_keys(own, command.keys, str(given))
        usable = set(command.keys) - _AXES.keys()
        from_file = {key: x for key, x in {**shared, **own}.items() if key in usable}
        fixed = {key: x for key, x in (from_file | self._flags).items() if key in usable}
        settings = {key: _checked(command, key, x, self.code) for key, x in fixed.items()}
        return Entrant(agent, command, settings, from_file, [key for key in own if key in usable])

    def _jobs(self, agents: Sequence[tuple[Entrant, Mapping[str, Any]]], seeds: Sequence[int]) -> list[Job]:
        jobs = []
        for game, (entrant, varied) in itertools.product(self.games, agents):
            for job in grid(_definition(game, self.code), entrant.agent, varied, entrant.settings, seeds):
                later = {key: x for key, x in job.varied.items() if x != entrant.from_file.get(key)}
                settings = job.settings | giving_way(entrant.from_file, self._flags | later)
                jobs.append(replace(job, settings=settings, unread=_unread(job)))
        require_own_folders(jobs)
        return _with_code(jobs, self.code, self.games, self._is_remote)


def _is_called(agent: str, name: str) -> bool:
    """A user's agent also goes by its class's name."""
    return agent in (name.lower(), references.spell(name)) or agent.rpartition(":")[2] == name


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
    if key in command.policies and search_in(value):
        return value
    if key in command.policies and (members := members_of(value)):
        require(spell_pool(members), "A sweep's pool takes no objects. Name its members, as in file.py:name.")
        return spell_pool(members)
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
