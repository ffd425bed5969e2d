"""Flags from dataclasses: one class is the config, the command line and the help."""

import io
import re
from contextlib import redirect_stderr
from dataclasses import fields, make_dataclass
from itertools import pairwise
from typing import Annotated, Any

import tyro
from tyro.constructors import ConstructorRegistry, PrimitiveConstructorSpec, PrimitiveTypeInfo

from envs.errors import InputError, suggest

_REGISTRY = ConstructorRegistry()


@_REGISTRY.primitive_rule
def _whole_numbers(info: PrimitiveTypeInfo) -> PrimitiveConstructorSpec[int] | None:
    """Lets a count be written 1e6."""
    if info.type is not int:
        return None
    return PrimitiveConstructorSpec(
        nargs=1,
        metavar="INT",
        instance_from_str=lambda words: _whole_number(words[0]),
        is_instance=lambda value: isinstance(value, int),
        str_from_instance=lambda value: [str(value)],
    )


def _whole_number(word: str) -> int:
    if re.fullmatch(r"[+-]?[0-9_]+", word):
        return int(word)
    if not float(word).is_integer():
        raise ValueError(f"{word} is not a whole number")
    return int(float(word))


def parse(args: list[str], command: str, *classes: Any) -> dict[str, Any]:
    """The values that `args` gives for the fields of the frozen dataclasses, and no others.

    So flags can be laid over a config file. The first class's docstring describes the command, and a class
    with a `heading` gets a box of its own in the help.
    """
    names = [each.name for cls in classes for each in fields(cls)]
    given = _flags_given(args, command, names)
    # Values are checked later, when all layers are in place.
    unchecked = [
        type(cls.__name__, (cls,), {"__post_init__": lambda self: None, "__doc__": cls.__doc__})
        for cls in classes
    ]
    boxes = [
        (f"{cls.heading}_", Annotated[cls, tyro.conf.arg(name=cls.heading, help=cls.__doc__)], cls())
        for cls in unchecked
        if hasattr(cls, "heading")
    ]
    plain = tuple(cls for cls in reversed(unchecked) if not hasattr(cls, "heading"))
    everything = make_dataclass("Flags", boxes, bases=plain, frozen=True)
    complaint = io.StringIO()
    try:
        with redirect_stderr(complaint):
            parsed: Any = tyro.cli(
                everything,
                args=args,
                prog=f"rpg {command}",
                description=" ".join(classes[0].__doc__.split()),
                registry=_REGISTRY,
                config=(tyro.conf.HelptextFromCommentsOff, tyro.conf.DisallowNone, tyro.conf.OmitArgPrefixes),
            )
    except SystemExit as stop:
        if not stop.code:
            raise
        raise InputError(f"{_condense(complaint.getvalue())}. See `rpg {command} --help`.") from None
    holders = [parsed, *(getattr(parsed, name) for name, _, _ in boxes)]
    values = {each: getattr(holder, each.name) for holder in holders for each in fields(holder)}
    changed = {each.name for each, value in values.items() if each.name in names and value != each.default}
    return {each.name: value for each, value in values.items() if each.name in given | changed}


def value_of(args: list[str], flag: str) -> str | None:
    """The last value of one flag, for when the other flags depend on it."""
    values = [x for word, x in pairwise(words_of(args, flag)) if word == flag and not x.startswith("--")]
    return values[-1] if values else None


def words_of(args: list[str], flag: str) -> list[str]:
    """With each `flag=value` as two words."""
    return [word for arg in args for word in (arg.split("=", 1) if arg.startswith(f"{flag}=") else [arg])]


def _flags_given(args: list[str], command: str, names: list[str]) -> set[str]:
    given = set()
    for arg in args[: args.index("--")] if "--" in args else args:
        if arg.startswith("--") and arg != "--help":
            flag = arg.partition("=")[0]
            name = flag[2:].replace("-", "_")
            name = name if name in names else name.removeprefix("no_")
            if name not in names:
                hint = suggest(flag, (f"--{known.replace('_', '-')}" for known in names))
                raise InputError(f"Unknown flag {flag}.{hint} See `rpg {command} --help`.")
            given.add(name)
    return given


def _condense(box: str) -> str:
    """tyro draws its complaint in a box, with a title and advice. Keep the complaint."""
    lines = re.sub(r"\x1b\[[0-9;]*m", "", box).splitlines()
    inside = " ".join(line.strip("│| ") for line in lines if line.startswith(("│", "|")))
    complaint = " ".join(re.split(r"───|For full helptext|Argument helptext", inside)[0].split()).rstrip(".:")
    union = (
        r"Error parsing (\S+): no type matching (?:\{None\}\|)?(\S+) could be instantiated from \[(.*?)\].*"
    )
    return re.sub(union, r"\1 takes \2, not \3", complaint)
