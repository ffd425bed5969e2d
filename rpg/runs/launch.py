"""The one way to start or resume a run. A command says what it is, and asks for its folder when it is ready:

with Launch(SOLVE, flags, game=game, config=config, out=out, resume=resume) as launch:
    settings = build(Settings, launch.values)  # check all input first, so that a refusal leaves no folder
    with launch.run(asdict(settings), name_parts=(launch.game.name, "solve"), game=launch.game) as run:
        ...
"""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property
from typing import Any, Self

from envs.errors import InputError, require
from envs.game import Game, GameLike, load_game
from envs.storage import PathLike
from rpg.runs.checkpoints import Checkpoint
from rpg.runs.command import Command
from rpg.runs.folder import CONFIG, refuse_used
from rpg.runs.run import CHECKPOINT_SECONDS, Run
from rpg.runs.settings import check_keys, read_config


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
        self.command, self._out, self._resume = command, out, resume
        self.from_file = read_config(config)
        check_keys(self.from_file, command.keys, str(config))
        check_keys(flags, command.keys)
        self.flags = {key: value for key, value in flags.items() if value is not None}
        self._sources = self.from_file | self.flags
        in_file = self._sources.pop("game", None)
        self.named_game: GameLike | None = in_file if game is None else game
        self.given = {key: command.spell(key, value) for key, value in self._sources.items()}
        self.values = dict(self.given)
        self.resumed: Run | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if self._resume is None:
            if self._out is not None:
                refuse_used(self._out, self.command.name)
            return self
        require(self._out is None, "A resumed run stays in its folder. Drop --out, or copy the folder first.")
        with ExitStack() as cleanup:
            self.resumed = Run.resume(self._resume, self.command, self.named_game)
            cleanup.callback(self.resumed.release)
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
            mend = "Add --game, as in --game kuhn_poker. `rpg games` lists them."
            require(self.named_game is not None, f"No game was given. {mend}")
            return load_game(self.named_game)
        if self.resumed.game is None:
            raise InputError(f"{self.resumed.folder / CONFIG} names no game. Restore it, or start a new run.")
        return self.resumed.game

    def source(self, key: str, default: Any = None) -> Any:
        """A setting as the caller gave it, which may be an object that config.toml can only name."""
        return self._sources.get(key, self.values.get(key, default))

    def require_total(self, key: str, total: float | None, done: float) -> None:
        require(
            total is None or total >= done,
            f"{self._resume} has done {done:,} {key}. --{key} is its total, so give more.",
        )

    def run(self, config: Mapping[str, Any], *, name_parts: Sequence[object], game: Game | None) -> Run:
        """The resumed run or a new folder, to be entered. `config` is every setting, resolved."""
        run = self.resumed
        if run is None:
            run = Run.start(self._out, self.command, name_parts, game)
            self._cleanup.callback(run.release)
        config = {"game": game and game.name, **config}
        run.config = {key: value for key, value in config.items() if value is not None}
        run.checkpoint_seconds = run.config.get("checkpoint_seconds", CHECKPOINT_SECONDS)
        return run

    def _continued(self, run: Run) -> dict[str, Any]:
        """The checkpoint says what the run is, since config.toml can be edited."""
        command, stored = self.command, dict(run.config)
        check_keys(stored, command.keys, str(run.folder / CONFIG))
        before = run.checkpoint.config if run.checkpoint else run.config
        kept = {key: value for key, value in before.items() if command.is_fixed(key)}
        if self.given.keys() & set(command.budgets):
            stored = {key: value for key, value in stored.items() if key not in command.budgets}
        values = kept | stored | self.given
        for key in filter(command.is_fixed, sorted(values)):
            old, new = command.typed(key, kept), command.typed(key, values)
            mend = "Drop it" if key in self.given else f"Undo the change to {CONFIG}"
            require(
                old == new,
                f"{run.folder} was started with {key} {'unset' if old is None else old}, "
                f"and cannot go on with {new}. {mend}, or start a new run.",
            )
        return values
