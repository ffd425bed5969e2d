"""`rpg sweep`"""

import tomllib
from dataclasses import dataclass
from typing import Any

from envs.errors import require
from rpg.cli.flags import OutputFlags, TrustFlag
from rpg.cli.output import call, show_recall
from rpg.cli.parsing import parse
from rpg.cli.tables import show_table
from rpg.cluster.jobs import short_name
from rpg.errors import RunFailed
from rpg.training.studies.sweep import RESULTS, sweep

_TITLES = {
    "nash_conv": "NashConv",
    "nash_conv_lower_bound": "NashConv is at least",
    "return_vs_cfr": "return against CFR",
    "return_vs_opponent": "return against the opponent",
}


@dataclass(frozen=True)
class Flags:
    """Train games × agents × seeds × settings. Repeating it skips finished runs and resumes the rest."""

    games: tuple[str, ...] | None = None
    """Game strings, game files, or your own games as file.py:Name."""
    agents: tuple[str, ...] = ("rpg",)
    """Agents, as for `rpg train`."""
    network: str | None = None
    """Every run's network, as for `rpg train`. To try several, use --vary network=mlp,nets.py:mine."""
    separate_networks: bool = False
    """Give each seat its own networks, in every run."""
    history: int | None = None
    """Every run's history, as for `rpg train`."""
    opponent: str | None = None
    """A fixed policy that every run trains against."""
    init: str | None = None
    """A policy that every run starts from."""
    seeds: tuple[int, ...] = (0,)
    """The seeds, such as 0 1 2."""
    vary: tuple[str, ...] = ()
    """Settings of `rpg train` and the values to try, such as entropy=0.02,0.1 "hidden=[64],[64,64]"."""
    episodes: int | None = None
    """Each run's episodes."""
    steps: int | None = None
    """Each run's decisions."""
    minutes: float | None = None
    """Each run's minutes."""
    config: str | None = None
    """A TOML file of settings for every run."""
    out: str | None = None
    """The folder of the run folders. By default logs/sweep__<a hash of the sweep>."""
    jobs: int | None = None
    """Runs at once. By default one for each CPU."""
    address: str | None = None
    """A Ray cluster's host:port, or auto. By default the runs are processes on this machine, without Ray."""


def main(args: list[str]) -> None:
    for flag in ("--games", "--agents", "--seeds", "--vary"):
        require(args.count(flag) < 2, f"{flag} is given twice. Give it once, with all its values after it.")
    given = parse(args, "sweep", Flags, TrustFlag, OutputFlags)
    given["vary"] = _variations(given.get("vary", ()))
    result = call(sweep, given, lambda result: _show_means(result["table"]))
    if result["failed"]:
        raise RunFailed(
            f"{result['failed']} of {len(result['runs'])} runs failed: see {result['folder']}/{RESULTS}. "
            "Repeat the command to try them again."
        )


def _variations(words: tuple[str, ...]) -> dict[str, list[Any]]:
    vary: dict[str, list[Any]] = {}
    for word in words:
        key, _, values = word.partition("=")
        key = key.strip().replace("-", "_")
        require(values.strip(), f"--vary {word} has no values. Write it as entropy=0.02,0.1.")
        require(key not in vary, f"--vary has {key} twice. List its values once, with commas between them.")
        try:
            vary[key] = tomllib.loads(f"values = [{values}]")["values"]
        except tomllib.TOMLDecodeError:  # words without quotes, or numbers such as .5
            vary[key] = [_number_or_word(value.strip()) for value in values.split(",")]
    return vary


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _show_means(table: list[dict[str, Any]]) -> None:
    varied = list(dict.fromkeys(key for row in table for key in row["settings"]))
    measures = [key for key in _TITLES if any(key in row for row in table)]
    rows = [
        [
            row["game"],
            short_name(row["agent"]),
            *(short_name(row["settings"].get(key, "")) for key in varied),
            f"{row['finished']}/{row['finished'] + row['failed']}",
            *(_mean(row, key) for key in measures),
            *(
                format(row[key], form) if key in row else ""
                for key, form in (("episodes", ",.0f"), ("seconds", ".1f"))
            ),
        ]
        for row in table
    ]
    header = ["game", "agent", *varied, "runs", *(_TITLES[key] for key in measures), "episodes", "seconds"]
    show_table(header, rows, labels=2 + len(varied))
    for row in {row["game"]: row for row in table if row["finished"]}.values():
        show_recall(row)


def _mean(row: dict[str, Any], key: str) -> str:
    spread = f" ± {row[f'{key}_std']:.2g}" if f"{key}_std" in row else ""
    return f"{row[key]:.4g}{spread}" if key in row else ""
