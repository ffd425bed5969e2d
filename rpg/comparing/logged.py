"""Run folders, gathered by game and setting. Only seeds are ever pooled."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from agents.neural.registry import AGENTS
from agents.neural.settings import Settings, settings_read
from envs.arrays import Floats
from envs.catalog.code.references import UNIMPORTABLE, is_reference, unrecord
from envs.errors import InputError, require, suggest
from envs.game import FILE_SUFFIXES, Game, load_game
from envs.storage import PathLike, expand_home
from rpg.cluster.records import read_record
from rpg.cluster.sources import copy_digests
from rpg.evaluation.figures import title_of
from rpg.runs import folder
from rpg.runs.reporting.metrics import Row, read_metrics
from rpg.runs.reporting.progress import notify
from rpg.runs.reporting.shared_names import distinct_names, numbered, shared_name
from rpg.runs.settings.values import keys_of, read_config, read_remarks

AXES = ("episodes", "iterations", "steps", "seconds")
_METHOD_KEYS = ("agent", "solver", "learner")
_WITHOUT_EFFECT = ("checkpoint_seconds", "eval_every", "address")  # on what is learned


@dataclass(frozen=True)
class LoggedRun:
    path: Path
    source: int  # which of the given folders held it
    game: str  # for a meta-learner, its distribution of games
    method: str
    seed: int
    settings: dict[str, Any]  # the rest of its config, but for the seed
    planned: frozenset[str]  # the settings that nobody gave
    rows: list[Row]
    rules: str  # a digest, for a game that its name does not identify
    digests: dict[str, str]  # by setting, of the code or the policy that it named

    @property
    def is_finished(self) -> bool:
        """Whether it has come to its target, or to one of its budgets if it has any."""
        last, target = self.rows[-1] if self.rows else {}, self.settings.get("target")
        spent = last | {"minutes": (last.get("seconds", 0) + 1e-3) / 60}  # the log rounds its seconds
        units = {"iterations"} if "iterations" in self.settings else {"episodes", "steps", "minutes"}
        budgets = self.settings.keys() & units & spent.keys()
        is_spent = not budgets or any(spent[key] >= self.settings[key] for key in budgets)
        return bool(last) and (
            is_spent or (target is not None and last.get("eval/nash_conv", np.inf) <= target)
        )

    def is_of(self, game: Game) -> bool:
        return _identify(self.game) in (game.identity, game.name, game.definition.text.encode()) or (
            is_reference(self.game) and self.game == unrecord(game.definition.code)[0]
        )

    def points(self, x: str, column: str) -> Floats:
        """[2, n] the rows that have both numbers, in order of x."""
        table = np.array([[row.get(x, np.nan), row.get(column, np.nan)] for row in self.rows]).reshape(-1, 2)
        table = table[np.isfinite(table).all(axis=1)]
        return table[np.argsort(table[:, 0], kind="stable")].T


Labels = Sequence[str] | Mapping[str, str]
Groups = dict[str, list[LoggedRun]]


def grouped(runs: PathLike | Iterable[PathLike], labels: Labels | None) -> dict[str, Groups]:
    """By game, and then by label, the runs that differ only in seed.

    `labels` has a name for each of `runs`, or else renames labels: as a dict, or as "old=new".
    """
    sources = [runs] if isinstance(runs, str | os.PathLike) else list(runs)
    require(sources, "No runs were given. Give one or more run folders or sweep folders.")
    logged = _read_runs(sources)
    games = {game: _by_setting(own) for game, own in _by_game(logged).items()}
    if not labels:
        return games
    usual = list(dict.fromkeys(label for groups in games.values() for label in groups))
    names = [labels] if isinstance(labels, str) else list(labels)
    pairs = ((old, name) for name in names for old in usual if str(name).startswith(f"{old}="))
    new = (
        labels if isinstance(labels, Mapping) else {old: name.removeprefix(f"{old}=") for old, name in pairs}
    )
    mend = f"Give one label for each folder, or rename any of {usual} as in '{usual[0]}=Ours'."
    if len(new) == len(names):
        require(new.keys() <= set(usual), f"No runs are labelled {new.keys() - set(usual)}. {mend}")
        shown = {old: str(new.get(old, old)) for old in usual}
        require(
            len(set(shown.values())) == len(usual), "Two settings would have one label. Give each its own."
        )
        return {game: {shown[old]: own for old, own in groups.items()} for game, groups in games.items()}
    require(len(names) == len(sources), f"There are {len(names)} labels for {len(sources)} folders. {mend}")
    logged = [
        replace(run, method=str(names[run.source]), settings={"agent": run.method} | run.settings)
        for run in logged
    ]
    return {game: _by_setting(own) for game, own in _by_game(logged).items()}


def _read_runs(sources: Sequence[PathLike]) -> list[LoggedRun]:
    """The runs that `sources` are, or hold at any depth. A run that is named twice counts once."""
    paths: dict[Path, tuple[Path, int]] = {}
    for number, source in enumerate(map(Path, map(expand_home, sources))):
        cause = "is not a folder" if os.path.exists(source) else "does not exist"
        require(os.path.isdir(source), f"{source} {cause}. Give a run folder or a sweep folder.")
        found = _run_folders(source)
        require(found, f"{source} holds no run. Give a folder that `rpg train`, `solve` or `sweep` wrote.")
        for path in found:
            paths.setdefault(path.resolve(), (path, number))
    runs = [_read_run(*each) for each in paths.values()]
    shown = distinct_names(run.method for run in runs)
    return [replace(run, method=shown[run.method]) for run in runs]


def _run_folders(top: Path) -> list[Path]:
    found, visited = [], set()
    for here, folders, files in os.walk(top, followlinks=True):
        real = os.path.realpath(here)
        if folder.VERSIONS in files and folder.CONFIG in files:
            found.append(Path(here))
        folders[:] = [] if real in visited else sorted(folders)
        visited.add(real)
    return found


def _read_run(path: Path, source: int) -> LoggedRun:
    command, config = folder.read_command(path), read_config(path / folder.CONFIG)
    seed = config.pop("seed", 0)
    game = config.pop("game", None) or config.pop("distribution", "")
    named = () if command == "psro" else _METHOD_KEYS  # its agent only responds
    method = str(next((config.pop(key) for key in named if key in config), command))
    if command == "train" and method in AGENTS:
        unread = set(keys_of(Settings)) - set(settings_read(method, config.get("link")))
        config = {key: value for key, value in config.items() if key not in unread}
    config = {key: value for key, value in config.items() if key not in _WITHOUT_EFFECT}
    remarks = read_remarks(path / folder.CONFIG).items()
    planned = frozenset(
        key for key, x in remarks if x.startswith(("plan", "default", "measured", "adjusted"))
    )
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
        path,
        source,
        str(game),
        method,
        seed,
        config,
        planned,
        read_metrics(path),
        rules,
        digests | copy_digests(path),
    )


def _by_game(runs: Sequence[LoggedRun]) -> Groups:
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


def _by_setting(runs: Sequence[LoggedRun]) -> Groups:
    methods = defaultdict(list)
    for run in runs:
        methods[run.method].append(run)
    groups = defaultdict(list)
    for alike in methods.values():
        members = [replace(run, settings=_with_versions(run, alike)) for run in alike]
        whole, brief = _labels(members, given_only=False), _labels(members, given_only=True)
        is_enough = len(set(whole)) == len(set(brief)) == len(set(zip(whole, brief, strict=True)))
        for run, label in zip(members, brief if is_enough else whole, strict=True):
            groups[label].append(run)
    return dict(groups)


def _labels(runs: Sequence[LoggedRun], *, given_only: bool) -> list[str]:
    """Each names the settings that tell one method's runs apart."""
    varied = dict.fromkeys(key for run in runs for key in differences(runs[0], run))
    shown = {key: distinct_names(_written(run.settings.get(key)) for run in runs) for key in varied}
    labels = []
    for run in runs:
        keys = [key for key in run.settings if key in varied and not (given_only and key in run.planned)]
        own = ", ".join(f"{key}={shown[key][_written(run.settings[key])]}" for key in keys)
        labels.append(f"{run.method} ({own})" if own else run.method)
    return labels


def differences(first: LoggedRun, second: LoggedRun) -> list[str]:
    """The settings in which they differ, with those that a user gave first."""
    keys = [
        key for key in first.settings | second.settings if first.settings.get(key) != second.settings.get(key)
    ]
    return sorted(keys, key=lambda key: key in first.planned and key in second.planned)


def _with_versions(run: LoggedRun, others: Sequence[LoggedRun]) -> dict[str, Any]:
    """Its settings, with a digest after each name that stands for something else in another run."""
    settings = dict(run.settings)
    for key, digest in run.digests.items():
        namesakes = (other for other in others if other.settings.get(key) == run.settings.get(key))
        if digest and any(other.digests.get(key, "") not in ("", digest) for other in namesakes):
            settings[key] = f"{settings.get(key, '')} {digest[:8]}".strip()
    return settings


def only_finished(runs: Sequence[LoggedRun]) -> list[LoggedRun]:
    for run in runs:
        if not run.is_finished:
            notify(f"Left out {run.path}: it has not finished its budget.")
    return [run for run in runs if run.is_finished]


def title_in(runs: Sequence[LoggedRun], figure: str) -> str:
    """A return names the other side, if the runs agree on it."""
    setting = {"return_vs_cfr": "against", "return_vs_opponent": "opponent"}.get(figure, "")
    first, *others = {run.settings.get(setting) for run in runs}
    return f"Return against {shared_name(first)}" if first and not others else title_of(figure)


def one_for_each_seed(
    label: str, runs: Sequence[LoggedRun], length: Callable[[LoggedRun], float]
) -> list[LoggedRun]:
    """A copy or a rerun is no new sample. Of those with one seed, the first that goes furthest is kept."""
    seeds = defaultdict(list)
    for run in runs:
        seeds[run.seed].append(run)
    kept = {seed: max(repeats, key=length) for seed, repeats in seeds.items()}
    for run in runs:
        if run is not kept[run.seed]:
            notify(f"Left out {run.path}: {label} has another run with the same seed.")
    return list(kept.values())


def _written(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)


def short(column: str) -> str:
    return column.rpartition("/")[2]


def columns_of(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(column for row in rows for column in row))


def find_column(rows: Iterable[Row], wanted: Sequence[str]) -> str | None:
    """The first that is there. A name may leave its prefix out."""
    columns = columns_of(rows)
    return next((each for name in wanted for each in columns if name in (each, short(each))), None)


def unknown_metric(rows: Iterable[Row], name: str) -> InputError:
    metrics = [short(column) for column in columns_of(rows) if column not in AXES]
    if not metrics:
        return InputError("These runs have logged no metrics yet. Try again once they have.")
    return InputError(
        f"No run logged {name!r}.{suggest(name, metrics)} Choose --metric from: {', '.join(metrics)}."
    )
