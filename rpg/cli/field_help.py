"""The help of a dataclass's fields, which is the string under each in the source."""

from collections.abc import Mapping, Sequence
from dataclasses import field, fields, make_dataclass
from typing import Annotated, Any

from docstring_parser import parse_from_object
from tyro.conf import arg


def field_help(cls: type) -> dict[str, str]:
    """By name, each on one line. Inherited fields are included."""
    found = (each for owner in cls.__mro__[-2::-1] for each in parse_from_object(owner).params)
    return {each.arg_name: " ".join(each.description.split()) for each in found if each.description}


def regroup(classes: Sequence[Any], first: Sequence[str], rest: Mapping[str, str]) -> tuple[type, type]:
    """The same flags as two classes: those named `first`, in that order, and a box of all the others.

    The first keeps the docstring of `classes[0]`. `rest` has the box's `heading` and `__doc__`.
    """
    flags = {}
    for cls in classes:
        texts = field_help(cls)
        for each in fields(cls):
            kind = Annotated[each.type, arg(help=texts[each.name])] if each.name in texts else each.type
            flags[each.name] = (each.name, kind, field(default=each.default))
    opening = [flags.pop(name) for name in first]
    return (
        make_dataclass("First", opening, namespace={"__doc__": classes[0].__doc__}, frozen=True),
        make_dataclass("Rest", flags.values(), namespace=dict(rest), frozen=True),
    )


def without_defaults(box: Any, source: type) -> type:
    """The same box of flags, whose help shows no default that it has from the class `source`."""
    hidden = fields(source)
    quiet = [
        (x.name, Annotated[x.type, arg(help_behavior_hint="")], field(default=x.default))
        for x in fields(box)
        if x in hidden
    ]
    return make_dataclass(box.__name__, quiet, bases=(box,), namespace={"__doc__": box.__doc__}, frozen=True)
