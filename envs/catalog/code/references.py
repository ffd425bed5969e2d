"""References to a user's code: path/to/file.py:name or package.module:name. In Python, also the object.

This is for what the caller gives. What a stored run names goes through `envs.catalog.code.trust`.
"""

import hashlib
import inspect
import os
import re
import sys
from contextlib import suppress
from functools import partial, reduce
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeGuard

from envs.catalog.code import importing
from envs.catalog.code.sources import digest, is_installed
from envs.errors import InputError, require, suggest

UNIMPORTABLE = "<python>"  # stands for the module of an object that no other process could import

_CALLED = ("game", "agent", "network")  # a policy may also be a dict, or an object that is ready to play
_DOTTED = r"[^\W\d]\w*(?:\.[^\W\d]\w*)*"
_REFERENCE = re.compile(rf"(?:.+\.py|{_DOTTED}|{UNIMPORTABLE}):{_DOTTED}", re.DOTALL)
_DATA_SUFFIXES = (".efg", ".nfg", ".game", ".csv", ".tsv", ".txt", ".toml", ".json", ".safetensors")

_spelled: dict[int, tuple[object, str]] = {}  # what `load` gave, kept so that its id stays its own
_adopted: dict[str, tuple[object, str]] = {}  # by reference: the object and its record


def is_reference(given: object) -> TypeGuard[str]:
    """A path may have a colon too: poker:v2.efg is a file, though my_module:Poker.game is an attribute."""
    if not (isinstance(given, str) and _REFERENCE.fullmatch(given.strip())) or os.path.exists(given):
        return False
    home, name = split(given)
    if home.endswith(".py") or not name.lower().endswith(_DATA_SUFFIXES):
        return True
    package = home.partition(".")[0]
    is_module = package in sys.modules or os.path.isfile(f"{package}.py") or find_spec(package) is not None
    return name.endswith(".game") and is_module


def split(reference: str) -> tuple[str, str]:
    """The file or module, and the name."""
    home, _, name = reference.strip().rpartition(":")
    return home, name


def spell(given: object, folder: Path = Path()) -> str:
    """The reference that means the same from any working folder. It imports nothing."""
    if not isinstance(given, str):
        return _spelled[id(given)][1] if id(given) in _spelled else _reference_to(given)
    if not is_reference(given):
        return given
    home, name = split(given)
    return f"{os.path.realpath(folder / os.path.expanduser(home)) if home.endswith('.py') else home}:{name}"


def load(given: object, kind: str) -> Any:
    """The object itself. `kind` is the setting that names it. The user's exceptions are let through."""
    if not isinstance(given, str):
        return given
    require(
        is_reference(given), f"{given!r} names no {kind}. Write path/file.py:name or package.module:name."
    )
    reference = spell(given)
    if reference in _adopted:
        return _adopted[reference][0]
    home, name = split(reference)
    require(home != UNIMPORTABLE, f"The {kind} {name} was a Python object. Pass it again as `{kind}`.")
    if home.endswith(".py"):
        is_readable = os.path.isfile(home) and os.access(home, os.R_OK)
        require(is_readable, f"{home} is not a file that can be read. Check the path in --{kind}.")
    module = importing.import_file(Path(home)) if home.endswith(".py") else importing.import_module(home)
    try:
        found = reduce(getattr, name.split("."), module)
    except AttributeError:
        own = [key for key, x in vars(module).items() if getattr(x, "__module__", "") == module.__name__]
        fix = suggest(name, own) or f" It defines: {', '.join(own) or 'no class or function'}."
        raise InputError(f"{home} has no {name!r}.{fix}") from None
    require(
        callable(found) or kind not in _CALLED,
        f"{reference} is {type(found).__name__}, and a {kind} is a class or a function.",
    )
    _spelled[id(found)] = found, reference
    return found


def record(loaded: object) -> str:
    """What a run keeps of an object: "<reference>#<hash>", over its file and the siblings that it imports."""
    reference = spell(loaded)
    if reference in _adopted:
        return _adopted[reference][1]
    home, definition = split(reference)[0], _definition(loaded)
    module = sys.modules.get(home) or inspect.getmodule(definition)
    file = Path(home) if home.endswith(".py") else importing.file_of(module)
    if file is not None and file.is_file():
        importing.note_users_file(file)
        return f"{reference}#{digest(file)}"
    source = ""
    with suppress(OSError, TypeError):  # a notebook keeps the source of a function, but not of a class
        source = inspect.getsource(definition)
    return f"{reference}#{hashlib.sha256((source or _methods(definition)).encode()).hexdigest()[:16]}"


def unrecord(recorded: str) -> tuple[str, str]:
    """The reference and the hash. A bare reference has none."""
    match = re.fullmatch(r"(.*)#([0-9a-f]{16})", recorded, re.DOTALL)
    return (match[1], match[2]) if match else (recorded, "")


def pickles_as_reference(loaded: object) -> bool:
    """Whether another process finds the object by its reference, and perhaps not by its own name."""
    home = split(spell(loaded))[0]
    return importing.is_from_file(loaded) or not (home == UNIMPORTABLE or home.endswith(".py"))


def adopt(recorded: str, sent: object) -> None:
    """Let an object that another process sent stand for its reference, which need not exist here."""
    reference = unrecord(recorded)[0]
    _adopted[reference], _spelled[id(sent)] = (sent, recorded), (sent, reference)


def forget() -> None:
    """From now on, each reference is imported afresh."""
    _adopted.clear()
    _spelled.clear()
    for module in importing.users_modules():
        importing.drop_module(module.__name__)


def _definition(given: Any) -> Any:
    """The class or function behind an object."""
    if isinstance(given, partial):
        return _definition(given.func)
    return given if inspect.isclass(given) or inspect.isroutine(given) else type(given)


def _reference_to(given: object) -> str:
    definition = _definition(given)
    module, name = sys.modules.get(definition.__module__), definition.__qualname__
    file = importing.file_of(module)
    found = reduce(lambda holder, part: getattr(holder, part, None), name.split("."), module)
    if found is not given or file is None or definition.__module__ == "__main__":  # it would run the script
        return f"{UNIMPORTABLE}:{definition.__name__.strip('<>')}"
    return f"{definition.__module__ if is_installed(file) else file}:{name}"


def _methods(definition: Any) -> str:
    sources = []
    for member in filter(inspect.isfunction, getattr(definition, "__dict__", {}).values()):
        with suppress(OSError):
            sources.append(inspect.getsource(member))
    return "".join(sources)
