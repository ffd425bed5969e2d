"""What a command that writes runs says about itself."""

import os
import shlex
import typing
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from envs.catalog.code import references
from envs.storage import expand_home
from rpg.runs.compound_names import is_past, members_of, search_in, spell_pool
from rpg.runs.settings.values import convert, keys_of

OBJECT = "(a Python object)"  # how config.toml names a policy that no path or name would load again


@dataclass(frozen=True)
class Command:
    name: str
    axis: str  # what its curves are drawn against
    settings: tuple[type, ...]  # dataclasses, whose fields are its flags and config keys
    other_keys: tuple[str, ...] = ("game",)
    budgets: tuple[str, ...] = ("iterations",)
    free: tuple[str, ...] = ("target",)  # may change on resuming, like budgets: they are not what is learned
    # For a key that can be given in several ways, a function from any of them to what config.toml holds.
    spellings: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    policies: tuple[str, ...] = ()  # the keys that name a policy
    # The keys that name code, each with its built-in names.
    code: Mapping[str, Collection[str]] = field(default_factory=dict)
    settings_for: Callable[[Mapping[str, Any]], tuple[type, ...]] | None = None  # if such code adds settings
    python_call: str | None = None  # the function that resumes a run, if no command line can
    shown: Callable[[Mapping[str, Any]], dict[str, Any]] = dict  # of a config, in its file and TensorBoard

    @cached_property
    def keys(self) -> list[str]:
        return [*self.other_keys, *keys_of(*self.settings)]

    def for_code(self, code: Mapping[str, Any]) -> Self:
        return replace(self, settings=self.settings_for(code)) if self.settings_for else self

    def spell(self, key: str, value: Any) -> Any:
        if key in self.spellings:
            return self.spellings[key](value)
        if key in self.policies:
            return _name_policy(value)
        return references.spell(value) if key in self.code else value

    def is_fixed(self, key: str) -> bool:
        """Whether a resumed run must keep this setting. Its game is compared as a game, not by name."""
        return key not in ("game", "checkpoint_seconds", *self.budgets, *self.free)

    def typed(self, key: str, values: Mapping[str, Any]) -> Any:
        """The key's value, or its default, as its own type: 1e3 and 1000 are one setting."""
        if key in self.policies and isinstance(values.get(key), str):
            return _name_policy(values[key])
        for owner in self.settings:
            if key in keys_of(owner):
                kind = typing.get_type_hints(owner)[key]
                return convert(key, values[key], kind) if key in values else getattr(owner, key, None)
        return values.get(key)

    def resuming(self, folder: Path, **flags: object) -> str:
        """What to type to go on with the run."""
        if self.python_call:
            arguments = "".join(f", {key}={value}" for key, value in flags.items() if value)
            return f"{self.python_call}(the same arguments, resume={str(folder)!r}{arguments})"
        arguments = "".join(f" --{key.replace('_', '-')} {value}".rstrip() for key, value in flags.items())
        return f"rpg {self.name} --resume {shlex.quote(str(folder))}{arguments}"


def _name_policy(source: Any) -> Any:
    """A name that means the same from any working folder."""
    if search := search_in(source):
        return f"{search[0]}{_name_policy(search[1])}"
    if members := members_of(source):
        named = [(x if is_past(x) else _name_policy(x), weight) for x, weight in members]
        return spell_pool(named) or OBJECT
    if not isinstance(source, str | os.PathLike):
        return source if isinstance(source, int | float) else OBJECT
    name = os.fspath(expand_home(source))
    is_path = name not in ("uniform", "none") and os.path.exists(name)
    return os.path.abspath(name) if is_path else references.spell(name)
