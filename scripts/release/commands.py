"""What the commands take and give, found by running them in the working folder."""

import csv
import io
import json
import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import rpg
from rpg.cli.main import main

Facts = dict[str, list[str]]

_TRAIN = "train --game kuhn_poker --episodes 16 --batch-episodes 8 --hidden 2"
_SAMPLED = "--episodes 8 --responder-episodes 8"
_SOLVE = "solve --game kuhn_poker --iterations 2"
_AGENTS = ("qpg", "rpg", "rmpg", "a2c", "neurd", "rcfr", "politex", "mmd", "nfsp", "deep-cfr")
_SOLVERS = ("cfr", "cfr+", "dcfr", "pcfr+", "rcfr", "pgpi", "acpi", "qre", "l2", "perturbed")

# In order, since the later ones read the runs of the earlier. Each is also a program that must keep running.
EXAMPLES = [
    *(f"{_TRAIN} --agent {agent} --against cfr:2 --out train/{agent}" for agent in _AGENTS),
    f"{_TRAIN} --target 1e-9 --approximate 1 --responder-episodes 8 --against none --out target",
    "train --game connect_four --episodes 4 --hidden 2 --out no-tree",
    *(f"{_SOLVE} --solver {solver} --out solve/{solver}" for solver in _SOLVERS),
    f"{_SOLVE} --target 1e-9 --out solve-target",
    "exploit uniform --game kuhn_poker --equilibrium cfr+:20 --iterations 2 --weight 0.1 --out exploit",
    "exploit solve/cfr --equilibrium cfr+:20 --iterations 2 --weight 0.1 1 --out curve",
    "eval uniform --game kuhn_poker",
    "eval train/rpg --which ema --against solve/cfr",
    f"eval train/rpg --approximate {_SAMPLED}",
    f"eval train/rpg --approximate {_SAMPLED} --against uniform",
    "eval no-tree --against uniform --episodes 4",
    "cross-play train/rpg solve/cfr uniform",
    "cross-play no-tree uniform --episodes 4",
    "view train/rpg --against solve/cfr --out page.html",
    "plot train/rpg train/qpg --out plot.svg",
    "export train/rpg --format csv --out policy.csv",
    "export train/rpg --format onnx --out policy.onnx",
    "meta-train --distribution rps --learner nprm --updates 2 --horizon 2 --batch 2 --hidden 2 --out meta",
    "meta-eval meta --steps 2 --games 2",
    "sweep --games kuhn_poker --agents rpg --seeds 0 --vary entropy=0.1 --episodes 8 --out sweep",
    "games",
    "games kuhn_poker",
    "games connect_four",
]

# Where a flag takes any text, a wrong word makes the command list the right ones.
_NAMED = [
    "train --game kuhn_poker --agent",
    "solve --game kuhn_poker --solver",
    "solve --game kuhn_poker --solver qre --local-minimizer",
    "exploit uniform --game kuhn_poker --weight 1 --local-minimizer",
    "meta-train --learner noa --distribution",
    "meta-train --distribution rps --learner",
    *(f"plot train/rpg --out wrong.svg --{flag}" for flag in ("x", "which", "spread", "x-scale", "y-scale")),
]

_TAKE_CONFIGS = ("train", "solve", "exploit", "sweep", "meta-train")
_OTHER_TABLES = ("curve/curve.csv", "sweep/results.csv", "policy.csv")


def command_facts() -> dict[str, Facts]:
    """Lists that a later release may add to, but not take from."""
    results = {example: json.loads(_output(f"{example} --json")) for example in EXAMPLES}
    commands = re.findall(r"(?m)^  (\S+)  ", _output("--help"))
    flags = {command: _flags(command) for command in commands}
    runs = {example: Path(x["run"]) for example, x in results.items() if "--out" in example and "run" in x}
    tables = {
        example: _columns(run / "metrics.csv") for example, run in runs.items() if "curve" not in example
    }
    return {
        "flags": {f"{command} {flag}": x for command in commands for flag, x in flags[command].items()},
        "choices": {"games": results["games"]["games"], **{start: _choices(start) for start in _NAMED}},
        "config_keys": {command: _config_keys(command, flags) for command in _TAKE_CONFIGS},
        "json_keys": {example: sorted(set(_keys(result))) for example, result in results.items()},
        "csv_columns": tables | {path: _columns(Path(path)) for path in _OTHER_TABLES},
        "tensorboard_tags": {example: _tags(runs[example]) for example in tables},
    }


def _run(command: str) -> tuple[int, str, str]:
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        return main(shlex.split(command)), out.getvalue(), err.getvalue()


def _output(command: str) -> str:
    code, out, err = _run(command)
    if code:
        raise RuntimeError(f"`rpg {command}` exits {code}: {err}")
    return out


def _flags(command: str) -> Facts:
    """For each flag in the help: its choices, whether it takes several values, and whether it is optional."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", _output(f"{command} --help"))
    found = {}
    for entry in re.split(r"(?m)^  (?=\S)", text)[1:]:
        heading = re.split(r"  |\n", entry)[0]
        takes = heading.partition(" ")[2]
        choices = re.match(r"\{([^\[\]{}]+)\}", takes)
        facts = choices[1].split(",") if choices else []
        facts += ["(several)"] if "..." in heading else []
        facts += [] if "(required)" in entry else ["(optional)"]
        for flag in re.findall(r"(?:^|, )(--?[\w-]+)", heading) or ["(positional)"]:
            found[flag] = facts
    if "--help" not in found:
        raise RuntimeError(f"The help of rpg {command} has a new layout:\n{text}")
    return found


def _choices(start: str) -> list[str]:
    complaint = _run(f"{start} wrong")[2]
    listed = re.search(r"(?:Choose from:|one of) (.*?)\.(?:\s|$)", complaint)
    if listed is None:
        raise RuntimeError(f"`rpg {start} wrong` lists no choices: {complaint}")
    return re.split(r",? or |, ", listed[1])


def _config_keys(command: str, flags: dict[str, Facts]) -> list[str]:
    """The flags that the command knows both in a config file and as keywords in Python."""
    function = getattr(rpg, command.replace("-", "_"))

    def knows(key: str) -> bool:
        Path("config.toml").write_text(f"{key} = {{}}")
        return not (_is_unknown(function, {"config": "config.toml"}) or _is_unknown(function, {key: {}}))

    if knows("wrong"):
        raise RuntimeError(f"rpg {command} does not call a wrong key unknown.")
    offered = flags["train" if command == "sweep" else command]
    keys = {"opponent", *(flag.lstrip("-").replace("-", "_") for flag in offered)}
    return sorted(filter(knows, keys - {"config", "out", "resume", "(positional)"}))


def _is_unknown(function: Callable[..., object], given: dict[str, Any]) -> bool:
    try:
        function(**given)
    except rpg.InputError as error:  # always, since no game is named
        return "Unknown setting" in str(error)
    return False


def _keys(value: object, prefix: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from _keys(item, f"{prefix}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from _keys(item, prefix)


def _columns(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig") as file:
        return next(csv.reader(file))


def _tags(run: Path) -> list[str]:
    return sorted(EventAccumulator(str(run)).Reload().Tags()["scalars"])
