"""Run folders, gathered into one curve for each game and setting. Only seeds are ever pooled."""

import json
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from agents.neural.registry import AGENTS
from agents.neural.settings import Settings, settings_read
from envs.arrays import Floats
from envs.catalog.code.references import UNIMPORTABLE, is_reference, unrecord
from envs.errors import InputError, require
from envs.game import FILE_SUFFIXES, load_game
from envs.storage import PathLike, expand_home
from rpg.cluster.records import read_record
from rpg.cluster.sources import copy_digests
from rpg.runs import folder
from rpg.runs.reporting.metrics import Row, read_metrics
from rpg.runs.reporting.shared_names import distinct_names, numbered, shared_name
from rpg.runs.settings.values import keys_of, read_config

_METHOD_KEYS = ("agent", "solver", "learner")
_MOST_POINTS = 1000


@dataclass(frozen=True)
class LoggedRun:
    path: Path
    game: str  # for a meta-learner, its distribution of games
    method: str
    seed: int
    settings: dict[str, Any]  # the rest of its config, but for the seed
    rows: list[Row]
    rules: str  # a digest, for a game that its name does not identify
    digests: dict[str, str]  # by setting, of the code or the policy that it named

    def points(self, x: str, column: str) -> Floats:
        """[2, n] the rows that have both numbers, in order of x."""
        table = np.array([[row.get(x, np.nan), row.get(column, np.nan)] for row in self.rows]).reshape(-1, 2)
        table = table[np.isfinite(table).all(axis=1)]
        return table[np.argsort(table[:, 0], kind="stable")].T


@dataclass(frozen=True)
class Curve:
    label: str
    runs: list[Path]
    x: Floats
    median: Floats
    low: Floats
    high: Floats


def read_runs(sources: Sequence[PathLike]) -> list[LoggedRun]:
    """The runs that `sources` are, or hold at any depth. A run that is named twice counts once."""
    paths: dict[Path, Path] = {}
    for source in map(Path, map(expand_home, sources)):
        cause = "is not a folder" if os.path.exists(source) else "does not exist"
        require(os.path.isdir(source), f"{source} {cause}. Give a run folder or a sweep folder.")
        found = _run_folders(source)
        require(found, f"{source} holds no run. Give a folder that `rpg train`, `solve` or `sweep` wrote.")
        for path in found:
            paths.setdefault(path.resolve(), path)
    runs = [_read_run(path) for path in paths.values()]
    short = distinct_names(run.method for run in runs)
    return [replace(run, method=short[run.method]) for run in runs]


def _run_folders(top: Path) -> list[Path]:
    found, visited = [], set()
    for here, folders, files in os.walk(top, followlinks=True):
        real = os.path.realpath(here)
        if folder.VERSIONS in files and folder.CONFIG in files:
            found.append(Path(here))
        folders[:] = [] if real in visited else sorted(folders)
        visited.add(real)
    return found


def _read_run(path: Path) -> LoggedRun:
    command, config = folder.read_command(path), read_config(path / folder.CONFIG)
    seed = config.pop("seed", 0)
    game = config.pop("game", None) or config.pop("distribution", "")
    method = str(next((config.pop(key) for key in _METHOD_KEYS if key in config), command))
    if command == "train" and method in AGENTS:
        unread = set(keys_of(Settings)) - set(settings_read(method, config.get("link")))
        config = {key: value for key, value in config.items() if key not in unread}
    rules, code = folder.peek(path)
    # A script's hash changes with any line of it, such as its seed. A sweep keeps a finer one.
    finer = getattr(read_record(path), "sources", None) or {}
    digests = {
        key: finer.get(key, "") if x.startswith(UNIMPORTABLE) else unrecord(x)[1] for key, x in code.items()
    }
    sample, _, tree = rules.partition("/")
    of_game = digests.pop("game", "")
    rules = tree or (sample and sample + of_game)
    return LoggedRun(
        path, str(game), method, seed, config, read_metrics(path), rules, digests | copy_digests(path)
    )


def by_game(runs: Sequence[LoggedRun]) -> dict[str, list[LoggedRun]]:
    """Title -> runs. Two spellings of a game are one game; two files or versions of one name are two."""
    identities = {game: _identify(game) for game in {run.game for run in runs}}
    # A run that has saved no checkpoint yet has no digest of its rules.
    rules = {game: [run.rules for run in runs if run.game == game and run.rules] for game in identities}
    groups = defaultdict(list)
    for run in runs:
        groups[identities[run.game], run.rules or next(iter(rules[run.game]), "")].append(run)
    titled: dict[str, list[LoggedRun]] = {}
    for members in groups.values():
        game = members[0].game
        name = Path(game).name if _is_file(game) or is_reference(game) else shared_name(game)
        titled[numbered(name, titled)] = members
    return titled


def _is_file(game: str) -> bool:
    return game.lower().endswith(FILE_SUFFIXES)


def _identify(game: str) -> str | bytes:
    if is_reference(game):  # drawing a run imports none of its code
        return game
    try:
        return Path(game).read_bytes() if _is_file(game) else load_game(game).identity
    except (InputError, OSError):  # the curves of a game that cannot be loaded here can still be drawn
        return game


def by_setting(runs: Sequence[LoggedRun]) -> dict[str, list[LoggedRun]]:
    """Label -> the runs that differ only in seed. A label names what tells one method's groups apart."""
    methods = defaultdict(list)
    for run in runs:
        methods[run.method].append(run)
    groups = defaultdict(list)
    for method, alike in methods.items():
        members = [replace(run, settings=_with_versions(run, alike)) for run in alike]
        keys = dict.fromkeys(key for run in members for key in run.settings)
        first = members[0].settings
        varied = [key for key in keys if any(run.settings.get(key) != first.get(key) for run in members)]
        short = {key: distinct_names(_written(run.settings.get(key)) for run in members) for key in varied}
        for run in members:
            own = [
                f"{key}={short[key][_written(run.settings[key])]}" for key in varied if key in run.settings
            ]
            groups[f"{method} ({', '.join(own)})" if own else method].append(run)
    return dict(groups)


def _with_versions(run: LoggedRun, others: Sequence[LoggedRun]) -> dict[str, Any]:
    """Its settings, with a digest after each name that stands for something else in another run."""
    settings = dict(run.settings)
    for key, digest in run.digests.items():
        namesakes = (other for other in others if other.settings.get(key) == run.settings.get(key))
        if digest and any(other.digests.get(key, "") not in ("", digest) for other in namesakes):
            settings[key] = f"{settings.get(key, '')} {digest[:8]}".strip()
    return settings


def one_for_each_seed(runs: Sequence[LoggedRun], x: str, column: str) -> list[LoggedRun]:
    """A copy or a rerun is no new sample. Of those with one seed, the first that goes furthest is kept."""
    seeds = defaultdict(list)
    for run in runs:
        seeds[run.seed].append(run)
    return [max(repeats, key=lambda run: run.points(x, column)[0, -1]) for repeats in seeds.values()]


def _written(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)


def pool(label: str, runs: Sequence[LoggedRun], x: str, column: str, quantile: float) -> Curve:
    """The median over runs, and the band from `quantile` to 1 − `quantile`.

    Runs log at different places, so each is interpolated to those of the others. The curve covers only the
    stretch that all of them do: it would jump wherever one dropped out.
    """
    series = [run.points(x, column) for run in runs]
    start, end = max(xs[0] for xs, _ in series), min(xs[-1] for xs, _ in series)
    if start <= end:
        grid = np.unique(np.concatenate([xs for xs, _ in series]))
        grid = grid[(grid >= start) & (grid <= end)]
        if len(grid) > _MOST_POINTS:  # thinned so as to suit a log axis and a linear one
            spacings = (np.geomspace, np.linspace)
            kept = np.concatenate([space(1, len(grid), _MOST_POINTS // 2) for space in spacings])
            grid = grid[np.unique(kept.round().astype(int)) - 1]
        values = np.array([np.interp(grid, xs, ys) for xs, ys in series])
    else:  # no stretch in common, as when each run was measured only at its end
        grid = np.median([xs[-1:] for xs, _ in series], axis=0)
        values = np.array([ys[-1:] for _, ys in series])
    low, median, high = np.quantile(values, [quantile, 0.5, 1 - quantile], axis=0)
    return Curve(label, [run.path for run in runs], grid, median, low, high)
