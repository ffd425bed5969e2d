"""The settings that a user's agent declares, in a class `Settings` inside it that extends the stock ones."""

import inspect
import typing
from dataclasses import MISSING, dataclass, fields, is_dataclass
from typing import Any

from agents.neural.settings import Settings
from envs.errors import require
from rpg.runs.settings.values import is_supported


def settings_class(agent: object) -> type[Settings]:
    """As a dataclass, whether or not the user made it one."""
    own = getattr(agent, "Settings", None)
    if not (isinstance(own, type) and issubclass(own, Settings)):
        return Settings
    for part in _own_parts(own):
        # As types and not as text, which a process that is sent the class could not look up.
        annotated = part.__annotations__ = inspect.get_annotations(part, eval_str=True)
        for name, value in vars(part).items():
            require(
                name in annotated or name.startswith("_") or not isinstance(value, int | float | str | tuple),
                f"{about(own, name)} has no type. Write {name}: {type(value).__name__} = {value!r}.",
            )
        for name in annotated:
            require(getattr(part, name, MISSING) is not MISSING, f"{about(own, name)} needs a default.")
        if is_dataclass(part) and "__dataclass_fields__" not in vars(part):
            dataclass(frozen=True)(part)
    kinds = typing.get_type_hints(own)
    for name in own_defaults(own):
        require(name == name.lower(), f"{about(own, name)} has capitals, which config keys lose. Rename it.")
        require(
            is_supported(kinds[name]),
            f"{about(own, name)} needs the type bool, int, float, str, Literal or tuple[X, ...].",
        )
    return own


def own_defaults(own: type[Settings]) -> dict[str, Any]:
    """What the user declared, stock settings that were given another default included."""
    declared = {name for part in _own_parts(own) for name in inspect.get_annotations(part)}
    return {each.name: each.default for each in fields(own) if each.name in declared}


def about(own: type, name: str) -> str:
    return f"The setting {name} of {own.__qualname__}"


def _own_parts(own: type) -> list[type]:
    return [part for part in reversed(own.__mro__) if part not in Settings.__mro__]
