"""Settings from layers: a dataclass's defaults, then the plan, a config file and flags, the last winning."""

import math
import numbers
import os
import re
import sys
import tomllib
import types
import typing
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal, TypeVar

import tomli_w

from envs.catalog.code import references
from envs.errors import InputError, suggest
from envs.files.text import read_text
from envs.game import FILE_SUFFIXES
from envs.storage import PathLike, expand_home

T = TypeVar("T")


def read_config(path: PathLike | None, paths: Iterable[str] = ()) -> dict[str, Any]:
    """The keys of a TOML file; none if there is no file.

    A game file or a user's code is looked for beside it first, and what the keys `paths` name, second.
    """
    if path is None:
        return {}
    path = Path(expand_home(path))
    try:
        config = tomllib.loads(_unpaste(read_text(path)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f'{path} is not TOML: {error}. Write lines such as game = "kuhn_poker".') from None
    normal = {key.strip().lower().replace("-", "_"): _unescaped(value) for key, value in config.items()}
    if len(normal) < len(config):
        raise InputError(f"{path} spells one key in two ways. Keep one of them.")
    for key, value in normal.items():
        if not isinstance(value, str):
            continue
        beside = path.parent / expand_home(value)
        if references.is_reference(value) and not os.path.exists(beside):
            spelled = references.spell(value, path.parent)
            normal[key] = spelled if os.path.isfile(references.split(spelled)[0]) else value
        elif key == "game" and value.lower().endswith(FILE_SUFFIXES) and os.path.isfile(beside):
            normal[key] = str(beside)
        elif key in paths and value not in ("uniform", "none") and not os.path.exists(value):
            normal[key] = str(beside) if value and os.path.exists(beside) else value
    return normal


def as_toml(config: Mapping[str, Any], remarks: Mapping[str, str] = {}) -> bytes:
    """TOML is Unicode, so a path's byte that is not UTF-8 is written as NUL, which no path has, and hex."""
    text = re.sub(
        r"(?m)^(\w+) = .*",
        lambda line: f"{line[0]}  # {remarks[line[1]]}" if line[1] in remarks else line[0],
        tomli_w.dumps(config),
    )
    text = "".join(f"# {line}\n" for line in remarks.get("", "").splitlines()) + text
    return re.sub("[\udc80-\udcff]", lambda byte: rf"\u0000{ord(byte[0]) - 0xDC00:x}", text).encode()


def read_remarks(path: Path) -> dict[str, str]:
    """The comments that `as_toml` wrote."""
    text = read_text(path)
    remarks = dict(re.findall(r"(?m)^(\w+) = .*  # ([\w ,]+)$", text))
    return remarks and remarks | {"": "\n".join(re.findall(r"(?m)^# (.*)", text))}


def _unescaped(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return re.sub("\0([89a-f][0-9a-f])", lambda byte: chr(0xDC00 + int(byte[1], 16)), value)


def _unpaste(text: str) -> str:
    """Text copied from a page brings no-break spaces and code fences along."""
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text.replace("\xa0", " "))


def keys_of(*classes: Any) -> list[str]:
    return [field.name for cls in classes for field in fields(cls)]


def check_keys(values: Mapping[str, Any], known: Iterable[str], where: str = "") -> None:
    known = list(known)
    for key in values:
        if key not in known:
            fix = suggest(key, known) or " `--help` lists the settings."
            raise InputError(f"Unknown setting {key!r}{f' in {where}' if where else ''}.{fix}")


def build(cls: type[T], *layers: Mapping[str, Any]) -> T:
    """The dataclass with those keys of the layers that are its own, each checked against its type."""
    hints, own = typing.get_type_hints(cls), keys_of(cls)
    merged = {key: value for layer in layers for key, value in layer.items() if key in own}
    return cls(**{key: convert(key, value, hints[key]) for key, value in merged.items()})


def is_supported(kind: Any) -> bool:
    """Whether a flag, a config file and `convert` can all hold a setting of this type."""
    origin, options = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return options[1:] == (type(None),) and is_supported(options[0])
    if origin is tuple:
        return options[1:] == (...,) and is_supported(options[0])
    return (
        all(isinstance(x, str | int) for x in options)
        if origin is Literal
        else kind in (bool, int, float, str)
    )


def convert(key: str, value: Any, kind: Any) -> Any:
    """`value` as the annotated type, where that loses nothing: 1e6 is an int, but 0.5 is not."""
    origin, options = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        if value is None and type(None) in options:
            return None
        return convert(key, value, options[0])
    if origin is Literal:
        if value in options:
            return value
        words = list(map(str, options))
        wanted = f"one of {', '.join(words)}.{suggest(str(value), words)}".removesuffix(".")
    elif origin is tuple:
        if isinstance(value, list | tuple):
            return tuple(convert(key, item, options[0]) for item in value)
        wanted = "a list, such as [128, 128]"
    elif kind in (int, float):
        with suppress(ValueError):
            value = float(value) if isinstance(value, str) and "." in value else value
            value = int(value) if isinstance(value, str) else value
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if (
            is_number
            and abs(value) < (2**63 if kind is int else sys.float_info.max)
            and math.isfinite(value)
            and (kind is float or value == int(value))
        ):
            return kind(value)
        wanted = "a whole number" if kind is int else "a finite number"
    elif kind in (bool, str) and not isinstance(value, kind):
        wanted = "true or false" if kind is bool else "text in quotes"
    else:
        return value
    raise InputError(f"{key} is {value!r}. Give {wanted}{'' if wanted.endswith('?') else '.'}")
