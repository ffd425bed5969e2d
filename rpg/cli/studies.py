"""The flags that `rpg sweep` and `rpg tune` share, and how their lists of settings are read."""

import re
import tomllib
from dataclasses import dataclass
from typing import Any

from envs.errors import require


@dataclass(frozen=True)
class StudyFlags:
    games: tuple[str, ...] | None = None
    """Game strings, game files, or your own games as file.py:Name."""
    agents: tuple[str, ...] = ("rpg",)
    """Agents, as for `rpg train`, or TOML files that each name one and its settings."""
    network: str | None = None
    """Every run's network, as for `rpg train`."""
    separate_networks: bool = False
    """Give each seat its own networks, in every run."""
    history: int | None = None
    """Every run's history, as for `rpg train`."""
    opponent: str | None = None
    """A fixed policy that every run trains against."""
    init: str | None = None
    """A policy that every run starts from."""
    episodes: int | None = None
    """Each run's episodes."""
    steps: int | None = None
    """Each run's decisions."""
    minutes: float | None = None
    """Each run's minutes."""
    config: str | None = None
    """A TOML file of settings for every run."""
    out: str | None = None
    """The folder of the run folders. By default one in logs/ that the same command finds again."""
    jobs: int | None = None
    """Runs at once. By default one for each CPU."""
    address: str | None = None
    """A Ray cluster's host:port, or auto. By default the runs are processes on this machine, without Ray."""


def require_once(args: list[str], *more: str) -> None:
    for flag in ("--games", "--agents", "--seeds", *more):
        require(args.count(flag) < 2, f"{flag} is given twice. Give it once, with all its values after it.")


def by_setting(flag: str, words: tuple[str, ...]) -> dict[str, str]:
    """From words such as entropy=0.02,0.1 and qpg:magnet=0,1."""
    texts: dict[str, str] = {}
    for word in words:
        name, _, text = word.partition("=")
        agent, colon, key = name.strip().rpartition(":")
        name = agent + colon + key.replace("-", "_")
        require(text.strip(), f"{flag} {word} has no values. Write it as entropy=0.02,0.1.")
        require(
            name not in texts, f"{flag} has {name} twice. List its values once, with commas between them."
        )
        texts[name] = text
    return texts


def listed(text: str) -> list[Any]:
    try:
        return list(tomllib.loads(f"values = [{text}]")["values"])
    except tomllib.TOMLDecodeError:  # words without quotes, a pool(…), or numbers such as .5
        return [number_or_word(value) for value in re.split(r",(?![^(]*\))", text)]


def number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()
