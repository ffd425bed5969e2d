"""The one way to start or resume a run. A command says what it is, and asks for its folder when it is ready:

with Launch(SOLVE, flags, game=game, config=config, out=out, resume=resume) as launch:
    settings = build(Settings, launch.values)  # check all input first, so that a refusal leaves no folder
    with launch.run(asdict(settings), name_parts=(launch.game.name, "solve"), game=launch.game) as run:
        ...
"""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from envs.catalog.code import references, trust
from envs.errors import InputError, require
from envs.game import Game, GameLike, load_game
from envs.storage import PathLike, expand_home
from rpg.checking import require_sound
from rpg.runs.checkpoints.format import Checkpoint, checkpoint_paths
from rpg.runs.code import recorded_code
from rpg.runs.command import OBJECT, Command
from rpg.runs.compound_names import Members, members_of, search_in, vetted
from rpg.runs.config_file import read_given_config
from rpg.runs.folder import CONFIG, lock, new_folder, read_command, refuse_used
from rpg.runs.limits import limits_reached, with_new_limits
from rpg.runs.reporting.progress import notify
from rpg.runs.run import CHECKPOINT_SECONDS, NO_ROOM, REPEAT, Run
from rpg.runs.settings.values import check_keys


class Launch:
    """`values` are the settings: a resumed run's own, then the file `config`, then `flags` that are set."""

    def __init__(
        self,
        command: Command,
        flags: Mapping[str, Any],
        *,
        game: GameLike | None = None,
        config: PathLike | None = None,
        out: PathLike | None = None,
        resume: PathLike | None = None,
    ) -> None:
        self.command, self._out, self._resume = command, expand_home(out), expand_home(resume)
        self.from_file = read_given_config(config, command, {**flags, "game": game})
        self._keys_given = {str(config): self.from_file, "": flags}
        self.flags = {key: value for key, value in flags.items() if value is not None}
        self._sources = self.from_file | self.flags
        in_file = self._sources.pop("game", None)
        self.named_game: GameLike | None = in_file if game is None else game
        self.given = {key: command.spell(key, value) for key, value in self._sources.items()}
        self.values = dict(self.given)
        self.resumed: Run | None = None
        self._code: dict[str, Any] = {}  # the user's classes and functions, by setting
        self._records: dict[str, str] = {}

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            folder = None if self._resume is None else Path(self._resume)
            given = {kind: self._sources.get(kind) for kind in self.command.code}
            cleanup.enter_context(trust.allowing(run=folder, **given))
            if folder is not None:
                require(
                    self._out is None,
                    "A resumed run stays in its folder. Drop --out, or copy the folder first.",
                )
                cleanup.enter_context(_lock_stored(folder, self.command.name))
                self.resumed = Run(folder, self.command)
                self.resumed.reopen(self.named_game)
                self._keys_given[str(folder / CONFIG)] = self.resumed.config
            elif self._out is not None:
                refuse_used(self._out, self.command.name)
            self._load_code()
            for where, keys in self._keys_given.items():
                check_keys(keys, self.command.keys, where)
            if self.resumed:
                self.values = self._continued(self.resumed)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.close()

    @property
    def checkpoint(self) -> Checkpoint | None:
        """The one to go on from. There is none in a new run, or in one that stopped before its first."""
        return self.resumed.checkpoint if self.resumed else None

    @cached_property
    def game(self) -> Game:
        if self.resumed is None:
            fix = "Add --game, as in --game kuhn_poker. `rpg games` lists them."
            require(self.named_game is not None, f"No game was given. {fix}")
            return require_sound(load_game(self.named_game))
        if self.resumed.game is None:
            raise InputError(f"{self.resumed.folder / CONFIG} names no game. Restore it, or start a new run.")
        return self.resumed.game

    def code(self, key: str, default: str | None = None) -> Any:
        """The user's class or function that a setting names, or else the name of a built-in one."""
        return self._code.get(key, self.values.get(key, default))

    def members(self, key: str) -> Members | None:
        """If the setting is a pool. Only `source` gives a member that may be loaded."""
        return members_of(self._sources.get(key, self.values.get(key)))

    def source(self, key: str, default: Any = None, *, member: int | None = None) -> Any:
        """A setting as the caller gave it, which may be an object that config.toml can only name."""
        source = self._sources.get(key, self.values.get(key, default))
        if member is not None:
            source = (self.members(key) or [])[member][0]
        require(
            not (isinstance(source, str) and source == OBJECT),
            f"The {key} was given as a Python object. Pass the same object again as `{key}`.",
        )
        return source if key in self._sources else vetted(source, key)

    def is_given_anew(self, key: str) -> bool:
        """Whether a resumed run got this policy as an object or by a new name, so that it may be another."""
        if key not in self.given or self.resumed is None:
            return False
        is_object = OBJECT in str(self.given[key]) or not isinstance(self.given[key], str)
        name = self.given[key]  # a path that has gone is left as it was typed
        return is_object or self.command.typed(key, self._before) not in (name, os.path.abspath(name))

    def run(
        self,
        config: Mapping[str, Any],
        *,
        name_parts: Sequence[object],
        game: Game | None,
        part_of: Run | None = None,
        remarks: Mapping[str, str] = {},
    ) -> Run:
        """The resumed run or a new folder, to be entered. `config` is every setting, resolved."""
        run = self.resumed or Run(self._claim(name_parts, part_of), self.command, game)
        run.part_of, run.remarks = part_of, run.remarks | dict(remarks)
        config = {"game": game and game.name, **config}
        run.config = {key: value for key, value in config.items() if value is not None}
        run.code, run.checkpoint_seconds = self._records, config.get("checkpoint_seconds", CHECKPOINT_SECONDS)
        run.was_finished = bool(run.checkpoint and limits_reached(run, run.checkpoint.config))
        reached = limits_reached(run, run.config)
        run.has_work = not reached
        if self.resumed:
            changeable = (*self.command.budgets, *self.command.free)
            run.changes = {
                key: run.config[key] for key in changeable if key in self.given and key in run.config
            }
            if reached and not run.changes:  # as after an extension that could not be written down
                key = min(reached)
                notify(
                    f"{run.folder} has already come to its {key} = {run.config[key]:,}. --{key} extends it."
                )
        return run

    def _claim(self, name_parts: Sequence[object], part_of: Run | None) -> Path:
        try:
            folder = new_folder(name_parts) if self._out is None else Path(self._out)
            folder.mkdir(parents=True, exist_ok=True)
            self._cleanup.enter_context(lock(folder))
        except OSError as error:
            mend = f"Make room, then run `{part_of.resume_command}`." if part_of else REPEAT
            fix = mend if error.errno in NO_ROOM else "Choose another --out."
            raise InputError(f"Cannot make {self._out or 'logs'}: {error.strerror}. {fix}") from None
        refuse_used(folder, self.command.name)  # another process may have won the race to the lock
        return folder

    @property
    def _before(self) -> Mapping[str, Any]:
        """The checkpoint says what a resumed run is, since config.toml can be edited."""
        return self.checkpoint.config if self.checkpoint else self.resumed.config if self.resumed else {}

    def _load_code(self) -> None:
        for key, built_in in self.command.code.items():
            given = self._sources.get(key)
            if recorded := recorded_code(key, self._before.get(key), built_in, self.checkpoint):
                self._code[key] = trust.reopen(recorded, key, given)
            elif given is not None and self.given[key] not in built_in:
                self._code[key] = references.load(given, key)
        self._records = {key: references.record(code) for key, code in self._code.items()}
        self.command = self.command.for_code(self._code)

    def _continued(self, run: Run) -> dict[str, Any]:
        command = self.command
        kept = {key: value for key, value in self._before.items() if command.is_fixed(key)}
        # Code has been compared as code, and a policy that has moved can only be named anew.
        same = {key for key in self._code if kept.get(key, "") not in ("", *command.code[key])}
        moved = {key for key in command.policies if _is_gone(kept.get(key))} & self.given.keys()
        values = kept | with_new_limits(run, {key: x for key, x in self.given.items() if key not in same})
        for key in filter(command.is_fixed, sorted(values.keys() - moved)):
            old, new = command.typed(key, kept), command.typed(key, values)
            fix = "Drop it" if key in self.given.keys() - same else f"Undo the change to {CONFIG}"
            require(
                old == new,
                f"{run.folder} was started with {key} {'unset' if old is None else old}, "
                f"and cannot go on with {new}. {fix}, or start a new run.",
            )
        if self.checkpoint and "init" in kept:  # it is never read again, so nothing shows that it is the same
            if self.is_given_anew("init"):
                notify(f"Ignoring init, since the run has already started from {kept['init']}.")
            values["init"] = kept["init"]
        return values | {
            key: references.spell(self._code[key]) for key in same if references.is_reference(kept[key])
        }


def _lock_stored(folder: Path, command: str) -> AbstractContextManager[object]:
    made_by = read_command(folder)
    require(made_by == command, f"`rpg {made_by}` made {folder}. Use `rpg {made_by} --resume` on it.")
    require(
        (folder / CONFIG).exists() or checkpoint_paths(folder),
        f"{folder} stopped before it had saved anything. Repeat the command that started it.",
    )
    try:
        return lock(folder)
    except OSError as error:
        fix = REPEAT if error.errno in NO_ROOM else "Copy it elsewhere first."
        raise InputError(f"Cannot write {folder}: {error.strerror}. {fix}") from None


def _is_gone(source: object) -> bool:
    if members_of(source):  # its weights must stay, so it cannot be named anew
        return False
    if search := search_in(source):
        return _is_gone(search[1])
    if references.is_reference(source):
        home = references.split(source)[0]
        return home.endswith(".py") and not os.path.exists(home)
    if not isinstance(source, str) or source in ("uniform", "none", OBJECT):
        return False
    return (os.path.isabs(source) or ":" not in source) and not os.path.exists(source)
