"""A sweep's runs: which there are, and what each is called."""

import hashlib
import itertools
import json
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from envs.catalog.code.references import is_reference
from envs.errors import InputError
from envs.game import GameDefinition

BUDGETS = ("episodes", "steps", "minutes")


@dataclass(frozen=True)
class Job:
    name: str  # of its folder
    game: GameDefinition
    agent: str
    seed: int
    varied: dict[str, Any]
    settings: dict[str, Any]  # all that was given, the seed and the varied ones included
    code: dict[str, str] = field(default_factory=dict)  # the records of the user's code, by setting
    parcel: bytes = b""  # that code, where the run's process cannot import it
    trust_code: bool = False
    digests: dict[str, str] = field(default_factory=dict)  # of the objects that a name does not identify
    sources: dict[str, str] = field(default_factory=dict)  # of the game's rules, and of code and policies
    unread: frozenset[str] = frozenset()  # the varied settings that its agent ignores
    pause: float | None = None  # the share of its budget at which it stops, to go on later

    @cached_property
    def asked(self) -> dict[str, Any]:
        game = self.game.name + (f" {digest(self.game.text)}" if self.game.text else "")
        asked: dict[str, Any] = json.loads(json.dumps({"game": game, "agent": self.agent, **self.settings}))
        asked = {key: short_name(x) if is_reference(x) else x for key, x in asked.items()}  # code may move
        return asked | {key: f"{asked[key]} {hashed}" for key, hashed in self.digests.items()}


def grid(
    game: GameDefinition,
    agent: str,
    vary: Mapping[str, Sequence[Any]],
    fixed: Mapping[str, Any],
    seeds: Sequence[int],
) -> Iterator[Job]:
    for *values, seed in itertools.product(*vary.values(), seeds):
        varied = dict(zip(vary, values, strict=True))
        yield Job(
            _name(game, agent, varied, seed), game, agent, seed, varied, {**fixed, **varied, "seed": seed}
        )


def require_own_folders(jobs: Sequence[Job]) -> None:
    for name, count in Counter(job.name.lower() for job in jobs).items():
        if count > 1:
            raise InputError(f"{count} runs would share the folder {name}. Give each name and value once.")


def _name(game: GameDefinition, agent: str, varied: Mapping[str, Any], seed: int) -> str:
    choices = (f"{key}={short_name(value)}" for key, value in sorted(varied.items()))
    parts = [game.name, agent, *choices, str(seed)]
    name = "__".join(map(folder_name, parts))
    return name if len(name) <= 150 else f"{name[:140]}__{digest(name)}"


def folder_name(part: str) -> str:
    return re.sub(r"[^\w.+=-]+", "_", short_name(part)).strip("_.")


def distinct(jobs: Sequence[Job], sweep: Path) -> list[Job]:
    """One job for all that differ only in unread settings. A run that 1.1.0 made for any of them serves."""
    alike: dict[str, list[Job]] = {}
    for job in jobs:
        varied = {key: x for key, x in job.varied.items() if key not in job.unread}
        settings = {key: x for key, x in job.settings.items() if key not in job.unread}
        lean = replace(
            job, name=_name(job.game, job.agent, varied, job.seed), varied=varied, settings=settings
        )
        alike.setdefault(lean.name, [lean]).append(replace(job, varied=varied))
    return [next((job for job in group if (sweep / job.name).exists()), group[0]) for group in alike.values()]


def short_name(value: object) -> str:
    """A reference without its folders."""
    return os.path.basename(value) if is_reference(value) else str(value)


def fingerprint(jobs: Sequence[Job]) -> str:
    """The same for the same sweep, so that repeating a command finds its folder again."""
    return digest(json.dumps(sorted(json.dumps(job.asked, sort_keys=True) for job in jobs)))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()[:8]
