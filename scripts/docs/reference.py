"""What the API reference shows of a class: the members that are explained, and are meant for users."""

import inspect
from functools import cache
from pathlib import Path
from typing import Any

import griffe

import rpg

ROOT = Path(rpg.__file__).parents[1]

# Their docstrings are for those who work on the package.
_FOR_OUR_USE = {
    "Agent": "batch_growth",
    "Batch": "overview",
    "Game": "identity rules record has_own_string is_users find_replay_fault native native_form "
    "own_encodings encoding inputs for_networks recall_note",
    "PolicyGradient": "regularized_loss",
    "Rows": "magnet_logits",
}


class FieldComments(griffe.Extension):
    """The comment that ends the line of a dataclass's field is that field's docstring."""

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        is_field = isinstance(attr.parent, griffe.Class) and "dataclass" in attr.parent.labels
        if is_field and not attr.docstring and (comment := attr.lines[-1].partition("  # ")[2]):
            attr.docstring = griffe.Docstring(comment)


def described(cls: type) -> griffe.Class:
    package, _, module = cls.__module__.partition(".")
    found: griffe.Class = _package(package)[f"{module}.{cls.__qualname__}"]
    return found


def shown_members(cls: type) -> list[str]:
    """A stock agent shows none, since its bases explain the methods that a subclass may replace."""
    if issubclass(cls, rpg.Agent) and cls not in (rpg.Agent, rpg.agents.PolicyGradient):
        return []
    hidden = _FOR_OUR_USE.get(cls.__name__, "").split()
    explained = [name for name, member in described(cls).members.items() if member.docstring]
    return [name for name in explained if not name.startswith("_") and name not in hidden]


def entry(module: str, name: str, thing: object) -> str:
    """For mkdocstrings."""
    members = shown_members(thing) if inspect.isclass(thing) else []
    return f"::: {module}.{name}\n    options: {{members: [{', '.join(members)}]}}"


@cache
def _package(name: str) -> Any:
    return griffe.load(name, search_paths=[ROOT], extensions=griffe.load_extensions(FieldComments))
