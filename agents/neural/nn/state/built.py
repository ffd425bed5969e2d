"""What `__init__` made. A resumed run makes it again, and the saved state is put into that."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

from torch import nn

from agents.neural.nn.state import kinds


class Built:
    """A value is known by its path, such as `critic.network` or `recent[0]`."""

    def __init__(self, holder: object) -> None:
        self.values: dict[str, Any] = {}
        self.names: set[str] = set()  # the paths of attributes, and of a dict's string keys
        self._seen: set[int] = set()
        self._visit("", holder)

    def _visit(self, path: str, value: Any) -> None:
        if type(value) in kinds.LITERALS or id(value) in self._seen:
            return
        self.values[path] = value
        if kinds.is_stateless(value):
            if (owner := owner_of(value)) is not None:
                self._visit(f"{path}.__self__", owner)
            return
        self._seen.add(id(value))
        if isinstance(value, nn.Module):
            for place, part in module_parts(path, value):
                if id(part) not in self._seen:
                    self.values[place] = part
                    self._seen.add(id(part))
        elif isinstance(value, dict):
            for key, part in value.items():
                self.names.update([item_path(path, key)] if isinstance(key, str) else [])
                self._visit(item_path(path, key), part)
            self._visit(f"{path}.default_factory", getattr(value, "default_factory", None))
        elif isinstance(value, kinds.COLLECTIONS):
            for index, part in enumerate(value):
                self._visit(item_path(path, index), part)
        elif kinds.is_ours(value) or not hasattr(value, "state_dict"):
            for name, part in (kinds.attributes(value) or {}).items():
                self.names.add(attribute_path(path, name))
                self._visit(attribute_path(path, name), part)

    def path_of(self, value: object, near: str) -> str | None:
        """Of the same stateless value. `near` is the likeliest."""
        for path in (near, *self.values) if self.values.get(near) is not value else (near,):
            with suppress(Exception):  # not everything can be compared
                if type(found := self.values[path]) is type(value) and (found is value or found == value):
                    return path
        return None

    def original_of(self, module: nn.Module) -> str | None:
        """The path of a module that this one could be a copy of."""
        wanted = kinds.outline(module)
        alike = (path for path, x in self.values.items() if type(x) is type(module))
        return next((path for path in alike if kinds.outline(self.values[path]) == wanted), None)

    def class_named(self, name: str, path: str) -> Any:
        there = type(self.values.get(path))
        return there if there.__name__ == name else self._classes.get(name)

    @cached_property
    def _classes(self) -> dict[str, type]:
        held = dict.fromkeys(map(type, reversed(self.values.values())))  # so the holder's own come last
        in_sight = (found for kind in held for found in kinds.classes_in_sight(kind))
        return {kind.__name__: kind for kind in (*in_sight, *held, *kinds.COMMON_CLASSES)}


def attribute_path(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


def item_path(path: str, key: object) -> str:
    return f"{path}[{key!r}]"


def module_parts(path: str, module: nn.Module) -> Iterator[tuple[str, Any]]:
    """What another attribute may hold as well."""
    for name, part in (*module.named_modules(), *module.named_parameters(), *module.named_buffers()):
        if name:
            yield f"{path}.{name}", part


def owner_of(method: object) -> object:
    """The object of a bound method, which may have state of its own."""
    owner = getattr(method, "__self__", None)
    return None if owner is None or kinds.is_stateless(owner) else owner
