"""A sweep's runs: which there are, and what has become of each."""

import hashlib
import itertools
import json
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from envs.catalog.references import is_reference, unrecord
from envs.errors import InputError
from envs.game import GameDefinition
from envs.storage import write_atomically
from rpg.runs.folder import CONFIG, refuse_used
from rpg.runs.progress import notify

RECORD = "sweep.json"  # in a run's folder: what was asked of it and, once it has finished, its result
_BUDGET = ("episodes", "steps", "minutes")


@dataclass(frozen=True)
class Job:
    name: str  # of its folder
    game: GameDefinition
    agent: str
    seed: int
    varied: dict[str, Any]
    settings: dict[str, Any]  # all that was given, the seed and the varied ones included
    code: tuple[str, ...] = ()  # the records of the user's code in it
    parcel: bytes = b""  # that code, where the run's process cannot import it
    trust_code: bool = False
    digests: dict[str, str] = field(default_factory=dict)  # of the objects that a name does not identify

    @property
    def asked(self) -> dict[str, Any]:
        game = self.game.name + (f" {digest(self.game.text)}" if self.game.text else "")
        asked: dict[str, Any] = json.loads(json.dumps({"game": game, "agent": self.agent, **self.settings}))
        asked = {key: short_name(x) if is_reference(x) else x for key, x in asked.items()}  # code may move
        return asked | {key: f"{asked[key]} {hashed}" for key, hashed in self.digests.items()}

    def record(self, folder: Path, result: Mapping[str, Any] | None = None) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        record = {"asked": self.asked, "code": self.code, "result": result}
        write_atomically(folder / RECORD, json.dumps(record, indent=1).encode())

    def earlier_result(self, folder: Path) -> dict[str, Any] | None:
        """None if the run is still to do, or has a new budget. A folder of another run is refused."""
        try:
            record = json.loads((folder / RECORD).read_bytes())
            before, result = dict(record["asked"]), record["result"] and dict(record["result"])
        except (OSError, ValueError, KeyError, TypeError):
            refuse_used(folder, "train")
            return None
        for key in sorted((before.keys() | self.asked.keys()) - set(_BUDGET)):
            if before.get(key) != self.asked.get(key):
                was = f"with {key} = {before[key]}" if key in before else f"without {key}"
                raise InputError(f"{folder} was run {was}. Use the same settings, or another --out.")
        if result and result["episodes"] > self.settings.get("episodes", result["episodes"]):
            raise InputError(
                f"{folder} has played {result['episodes']:,} episodes. Give as many, or another --out."
            )
        hashes = {unrecord(earlier)[1] for earlier in record.get("code", ())}
        for reference, hashed in map(unrecord, self.code):
            if hashed not in hashes and (folder / CONFIG).exists():
                notify(f"The code of {reference} has changed since {folder} was run. Its results may differ.")
        return result if before == self.asked else None


def grid(
    games: Sequence[GameDefinition],
    agents: Sequence[tuple[str, Mapping[str, Sequence[Any]], Mapping[str, Any]]],
    seeds: Sequence[int],
) -> list[Job]:
    """Each agent comes with the settings to vary, and the fixed ones."""
    jobs = []
    cells = (
        (game, agent, dict(zip(vary, values, strict=True)), settings, seed)
        for game, (agent, vary, settings) in itertools.product(games, agents)
        for values, seed in itertools.product(itertools.product(*vary.values()), seeds)
    )
    for game, agent, varied, settings, seed in cells:
        choices = (f"{key}={short_name(value)}" for key, value in sorted(varied.items()))
        parts = [short_name(game.name), short_name(agent), *choices, str(seed)]
        name = "__".join(re.sub(r"[^\w.+=-]+", "_", part).strip("_.") for part in parts)
        if len(name) > 150:
            name = f"{name[:140]}__{digest(name)}"
        jobs.append(Job(name, game, agent, seed, varied, {**settings, **varied, "seed": seed}))
    for name, count in Counter(job.name.lower() for job in jobs).items():
        if count > 1:
            raise InputError(f"{count} runs would share the folder {name}. Give each name and value once.")
    return jobs


def short_name(value: object) -> str:
    """A reference without its folders."""
    return os.path.basename(value) if is_reference(value) else str(value)


def fingerprint(jobs: Sequence[Job]) -> str:
    """The same for the same sweep, so that repeating a command finds its folder again."""
    return digest(json.dumps(sorted(json.dumps(job.asked, sort_keys=True) for job in jobs)))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]
