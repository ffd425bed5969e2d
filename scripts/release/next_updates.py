"""How each stored training run goes on, as the release that recorded it found.

Only what a user can see is kept: the losses and the policies. So it holds however the state is named.
"""

import hashlib
import json
import re
import shutil
from pathlib import Path
from typing import Any

import rpg
from scripts.release.stored_runs import python_arguments, shares_after, some_histories

NEXT_UPDATES = "next_updates.json"
UPDATES = 10  # so that the parts that work only now and then, such as the critic, take their turn
_STATES = 6
# A stored run has ended with tiny steps, which would hide what a lost optimizer or critic does.
_LARGE_STEPS = {"final_learning_rate": 0.01, "critic_learning_rate": 0.03, "average_learning_rate": 0.05}


def training_runs(fixtures: Path) -> list[Path]:
    return sorted(fixtures.glob("format_*/train_*"))


def next_updates(stored: Path, run: Path) -> dict[str, dict[str, list[float]]]:
    """Resumes a copy at `run`, and gives what is seen after its first update and after its last."""
    shutil.copytree(stored, run)
    checkpoint = _take_large_steps(run)
    seen: list[dict[str, list[float]]] = []

    def look(record: rpg.Record) -> None:
        if not seen or record.progress == 1:
            seen.append(_visible(record))

    episodes = checkpoint["info"]["episodes"] + UPDATES * checkpoint["config"]["batch_episodes"]
    rpg.train(**python_arguments(stored.name), resume=run, episodes=episodes, hooks=[look], progress=False)
    return {"first": seen[0], "last": seen[-1]}


def record_next_updates(fixtures: Path) -> None:
    """For the runs that lack them. The working folder is used for scratch."""
    for number, stored in enumerate(training_runs(fixtures)):
        if not (stored / NEXT_UPDATES).exists():
            found = next_updates(stored, Path(f"resumed_{number}"))
            lines = ",\n".join(f" {json.dumps(when)}: {json.dumps(seen)}" for when, seen in found.items())
            (stored / NEXT_UPDATES).write_text(f"{{\n{lines}\n}}\n")


def save_signed(path: Path, checkpoint: dict[str, Any]) -> None:
    """Writes a checkpoint's JSON, with the hash of it and of the arrays beside it."""
    signed = {key: value for key, value in checkpoint.items() if key != "sha256"}
    content = json.dumps(signed, sort_keys=True).encode() + path.with_suffix(".safetensors").read_bytes()
    path.write_text(json.dumps(signed | {"sha256": hashlib.sha256(content).hexdigest()}))


def _take_large_steps(run: Path) -> dict[str, Any]:
    path, config = max((run / "checkpoints").glob("*.json")), run / "config.toml"
    checkpoint: dict[str, Any] = json.loads(path.read_text())
    checkpoint["config"] |= _LARGE_STEPS
    save_signed(path, checkpoint)
    for name, rate in _LARGE_STEPS.items():
        config.write_text(re.sub(rf"(?m)^{name} = .*", f"{name} = {rate}", config.read_text()))
    return checkpoint


def _visible(record: rpg.Record) -> dict[str, list[float]]:
    seen: dict[str, list[float]] = {"counts": [record.updates, record.episodes, record.steps]}
    seen["rate"] = [record.metrics["charts/learning_rate"]]
    seen |= {tag: [value] for tag, value in record.metrics.items() if tag.startswith("losses/")}
    histories = some_histories(record.policies["final"].game.spiel, _STATES)
    for which in ("current", "ema", "average"):
        seen[which] = [share for row in shares_after(record.policies[which], histories) for share in row]
    return {name: [round(value, 6) for value in values] for name, values in seen.items()}
