"""The help of a dataclass's fields, which is the string under each in the source."""

import ast
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import field, fields, make_dataclass
from itertools import pairwise
from typing import Annotated, Any

from tyro.conf import arg


def field_help(cls: type) -> dict[str, str]:
    """By name, each on one line. Inherited fields are included."""
    return {name: text for owner in cls.__mro__[-2::-1] for name, text in _declared(owner).items()}


def _declared(cls: type) -> dict[str, str]:
    (definition,) = ast.parse(inspect.getsource(cls)).body
    assert isinstance(definition, ast.ClassDef)
    found = {}
    for statement, following in pairwise(definition.body):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = " ".join(text.split())
    return found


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
