"""What a command that writes runs says about itself."""

import shlex
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from rpg.runs.settings import convert, keys_of


@dataclass(frozen=True)
class Command:
    name: str
    axis: str  # what its curves are drawn against
    settings: tuple[type, ...]  # dataclasses, whose fields are its flags and config keys
    other_keys: tuple[str, ...] = ("game",)
    budgets: tuple[str, ...] = ("iterations",)  # on resuming, a new one replaces them all
    free: tuple[str, ...] = ("target",)  # what else may change then, since it is not what is being learned
    # For a key that can be given in several ways, a function from any of them to what config.toml holds.
    spellings: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    python_call: str | None = None  # the function that resumes a run, if no command line can

    @cached_property
    def keys(self) -> list[str]:
        return [*self.other_keys, *keys_of(*self.settings)]

    def spell(self, key: str, value: Any) -> Any:
        return self.spellings[key](value) if key in self.spellings else value

    def is_fixed(self, key: str) -> bool:
        """Whether a resumed run must keep this setting. Its game is compared as a game, not by name."""
        return key not in ("game", "checkpoint_seconds", *self.budgets, *self.free)

    def typed(self, key: str, values: Mapping[str, Any]) -> Any:
        """The key's value, or its default, as its own type: 1e3 and 1000 are one setting."""
        for owner in self.settings:
            if key in keys_of(owner):
                kind = typing.get_type_hints(owner)[key]
                return convert(key, values[key], kind) if key in values else getattr(owner, key, None)
        return values.get(key)

    def resuming(self, folder: Path, **flags: object) -> str:
        """What to type to go on with the run."""
        if self.python_call:
            arguments = "".join(f", {key}={value}" for key, value in flags.items())
            return f"{self.python_call}(the same arguments, resume={str(folder)!r}{arguments})"
        arguments = "".join(f" --{key} {value}" for key, value in flags.items())
        return f"rpg {self.name} --resume {shlex.quote(str(folder))}{arguments}"
