"""Opening a run never imports code by itself: the caller gives the same code again, or trusts the run's."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from envs.catalog.code.references import UNIMPORTABLE, is_reference, load, record, spell, split, unrecord
from envs.catalog.code.sources import digest
from envs.errors import InputError, note, require
from envs.storage import expand_home


@dataclass(frozen=True)
class _Leave:
    trust_code: bool = False
    given: tuple[tuple[str, object], ...] = ()  # each with its kind
    run: Path | None = None  # the one being opened
    reported: set[str] = field(default_factory=set)


_leave: ContextVar[_Leave | None] = ContextVar("leave", default=None)


@contextmanager
def allowing(trust_code: object = False, *, run: Path | None = None, **given: object) -> Iterator[None]:
    """For the length of a call, so that it covers every run that the call opens. `given` is by kind."""
    require(isinstance(trust_code, bool), f"trust_code is {trust_code!r}. Give True or False.")
    outer = _leave.get() or _Leave()
    named = tuple((kind, code) for kind, code in given.items() if code is not None)
    inner = _Leave(
        bool(trust_code) or outer.trust_code, named + outer.given, run or outer.run, outer.reported
    )
    token = _leave.set(inner)
    try:
        yield
    finally:
        _leave.reset(token)


def reopen(recorded: str, kind: str, given: object = None) -> Any:
    """The object that a run recorded, saying so if its code has changed. One that is `given` must be it."""
    leave, reference = _leave.get() or _Leave(), unrecord(recorded)[0]
    offered = [given] if given is not None else [code for its, code in leave.given if its == kind]
    same = [code for code in offered if is_same(recorded, code)]
    if not same and offered and (given is not None or not leave.trust_code):
        raise InputError(f"This run's {kind} is {reference}, not {spell(offered[0])}. Give the same one.")
    found = load(same[0], kind) if same else _load_trusted(recorded, kind, leave)
    if unrecord(recorded)[1] not in ("", unrecord(record(found))[1]) and recorded not in leave.reported:
        leave.reported.add(recorded)
        message = f"The code of the {kind} {spell(found)} has changed since this run was saved."
        note(f"{message} The results may differ.")
    return found


def vetted(stored: Any, kind: str) -> Any:
    """A value from a run's config file, once there is leave for it if it is a reference."""
    if not is_reference(reference := expand_home(stored)):
        return stored
    found = reopen(reference, kind)
    return found if split(reference)[0] == UNIMPORTABLE else spell(found)


def is_same(recorded: str, given: object) -> bool:
    """The same name, in a file or module of the same name or contents. It may have moved or been edited."""
    if isinstance(given, str) and not is_reference(given):
        return False
    reference, hashed = unrecord(recorded)
    (old_home, old_name), (home, name) = split(reference), split(spell(given))
    if old_name.rpartition(".")[2] != name.rpartition(".")[2]:
        return False
    if UNIMPORTABLE in (old_home, home) or _stem(old_home) == _stem(home):
        return True
    return home.endswith(".py") and Path(home).is_file() and digest(Path(home)) == hashed


def _stem(home: str) -> str:
    return Path(home).stem if home.endswith(".py") else home.rpartition(".")[2]


def _load_trusted(recorded: str, kind: str, leave: _Leave) -> Any:
    reference, hashed = unrecord(recorded)
    home, name = split(reference)
    if home == UNIMPORTABLE:
        in_script = getattr(sys.modules["__main__"], name, None) if leave.trust_code else None
        require(
            callable(in_script),
            f"This run's {kind} is your own {name}, which was given as a Python object. "
            f"Give it again: {kind}={name} in Python, or --{kind} FILE.py:{name}.",
        )
        return in_script
    require(
        leave.trust_code,
        f"This run needs the code {reference}, its {kind}, and opening a run imports no code by itself. "
        f"If you trust it, add --trust-code or give it again as --{kind}. "
        f"In Python, pass trust_code=True or {kind}={name}.",
    )
    if home.endswith(".py") and not Path(home).is_file():
        moved = _moved(Path(home), hashed, leave.run)
        require(moved, f"This run's {kind} was in {home}, which is gone. Give --{kind} NEW/PATH.py:{name}.")
        reference = f"{moved}:{name}"
    return load(reference, kind)


def _moved(file: Path, hashed: str, run: Path | None) -> Path | None:
    """The same code, where a project that was moved with its runs would have it."""
    for folder in (*((run.resolve() / "_").parents if run else ()), Path.cwd()):
        for count in range(1, len(file.parts)):
            place = folder.joinpath(*file.parts[-count:])
            if place.is_file() and digest(place) == hashed:
                return place
    return None
