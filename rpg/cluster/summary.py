"""What a sweep found: a row for each run in results.csv, and their means over seeds."""

import csv
import io
import re
import statistics
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from envs.errors import require
from envs.files.text import escape_formula, read_text
from envs.storage import legible
from rpg.cluster.jobs import BUDGETS
from rpg.cluster.records import read_records
from rpg.runs.reporting.shared_names import shared_name

MEASURES = (
    "nash_conv",
    "nash_conv_lower_bound",
    "return_vs_cfr",
    "return_vs_opponent",
    "return_vs_uniform",
    "self_play_return",
    "episodes",
    "seconds",
)

Entry = dict[str, Any]


class _Cell(str):
    """One that was read from the file, and goes back as it is."""


def over_seeds(runs: Sequence[Entry]) -> list[Entry]:
    """For each game, agent and settings: the mean of each measure, and with several seeds its `_std`."""
    groups: dict[str, list[Entry]] = {}
    for run in runs:
        groups.setdefault(repr((run["game"], run["agent"], run["settings"])), []).append(run)
    table = []
    for group in groups.values():
        failed = sum(run["status"] == "failed" for run in group)
        row = {key: group[0][key] for key in ("game", "agent", "settings")}
        row |= {"finished": len(group) - failed, "failed": failed}
        row |= {key: run[key] for run in group for key in run.keys() & {"imperfect_recall"}}
        for measure in MEASURES:
            if values := [run[measure] for run in group if run.get(measure) is not None]:
                row[measure] = statistics.fmean(values)
            if len(values) > 1:
                row[f"{measure}_std"] = statistics.stdev(values)
        table.append(row)
    return table


def refuse_overwriting(path: Path) -> None:
    """An earlier sweep's table is added to, but nobody else's file is touched."""
    header = read_text(path).partition("\n")[0] if path.is_file() else ""
    ours = not header or {"game", "agent", "seed", "status"} <= set(re.findall(r"\w+", header))
    require(ours, f"{path} exists, and no sweep wrote it. Move it, or choose another --out.")


def with_earlier(runs: Sequence[Entry], path: Path) -> list[Entry]:
    """`runs` among the rows that the file has already. Any setting in which two differ counts as varied."""
    entries = {_name(entry): entry for entry in (*_read_entries(path), *runs)}
    asked = {name: record.asked for name, record in read_records(path.parent).items() if name in entries}
    by_agent: dict[str, list[dict[str, Any]]] = {}
    for own in asked.values():
        by_agent.setdefault(own["agent"], []).append(own)
    for name, own in asked.items():
        keys = sorted(own.keys() - {"game", "agent", "seed", *BUDGETS})
        differing = {
            key: own[key] for key in keys if any(x.get(key) != own[key] for x in by_agent[own["agent"]])
        }
        entries[name] = entries[name] | {"settings": differing | entries[name]["settings"]}
    return list(entries.values())


def _name(entry: Entry) -> str:
    """Of the run's folder, which stays when the sweep moves."""
    return re.split(r"[/\\]", entry["run"])[-1] if entry.get("run") else repr(entry)


def _read_entries(path: Path) -> Iterator[Entry]:
    """The reverse of `as_csv`, though a spreadsheet may have saved the file since."""
    text = read_text(path) if path.is_file() else ""
    rows = csv.DictReader(io.StringIO(text), delimiter=max(",;\t", key=text.partition("\n")[0].count))
    columns = list(rows.fieldnames or ())
    varied = list(takewhile(lambda column: column != "seed", columns[2:]))
    for row in rows:
        cells = {key: _Cell(cell) for key, cell in row.items() if key and cell}
        settings = {key: cells.pop(key) for key in varied if key in cells}
        if cells:
            yield {key.removeprefix("measured_"): cell for key, cell in cells.items()} | {
                "settings": settings
            }


def as_csv(runs: Sequence[Entry]) -> bytes:
    """A varied setting has the column of its name. A measure of the same name becomes measured_<name>."""
    varied = [key for run in runs for key in run["settings"]]
    measures = {f"measured_{key}" if key in varied else key: key for key in MEASURES}
    rows = [
        run | {name: run.get(key) for name, key in measures.items()} | dict.fromkeys(varied) | run["settings"]
        for run in runs
    ]
    columns = dict.fromkeys(["game", "agent", *varied, "seed", "status", *measures, "run", "error"])
    columns |= dict.fromkeys(key for row in rows for key in row.keys() & {"imperfect_recall"})
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        cells = (row.get(column, "") for column in columns)
        writer.writerow(escape_formula(shared_name(cell)) if type(cell) is str else cell for cell in cells)
    return legible(text.getvalue()).encode()
