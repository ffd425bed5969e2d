"""`rpg sweep`"""

from dataclasses import dataclass
from typing import Any

from rpg.cli.flags import OutputFlags, TrustFlag
from rpg.cli.output import call, show_recall
from rpg.cli.parsing import parse
from rpg.cli.studies import StudyFlags, by_setting, listed, require_once
from rpg.cli.tables import show_table
from rpg.cluster.jobs import short_name
from rpg.errors import RunFailed
from rpg.training.studies.sweep import RESULTS, sweep

_TITLES = {
    "nash_conv": "NashConv",
    "nash_conv_lower_bound": "NashConv is at least",
    "return_vs_cfr": "return against CFR",
    "return_vs_opponent": "return against the opponent",
    "return_vs_uniform": "return against uniform",
    "self_play_return": "return in self-play",
}


@dataclass(frozen=True)
class Flags(StudyFlags):
    """Train games × agents × seeds × settings. Repeating it skips finished runs and resumes the rest."""

    seeds: tuple[int, ...] = (0,)
    """The seeds, such as 0 1 2."""
    vary: tuple[str, ...] = ()
    """Settings of `rpg train` and the values to try, such as entropy=0.02,0.1 "hidden=[64],[64,64]".
    qpg:magnet=0,1 is for one agent alone."""


def main(args: list[str]) -> None:
    require_once(args, "--vary")
    given = parse(args, "sweep", Flags, TrustFlag, OutputFlags)
    given["vary"] = {key: listed(x) for key, x in by_setting("--vary", given.get("vary", ())).items()}
    result = call(sweep, given, lambda result: _show_means(result["table"]))
    if result["failed"]:
        raise RunFailed(
            f"{result['failed']} of {len(result['runs'])} runs failed: see {result['folder']}/{RESULTS}. "
            "Repeat the command to try them again."
        )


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
