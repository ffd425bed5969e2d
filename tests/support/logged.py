"""Run folders that hold only a log."""

import json
from pathlib import Path

import tomli_w


def make_run(path, values, episodes=(10, 100, 1000), column="eval/nash_conv", **config):
    folder = Path(path)
    folder.mkdir(parents=True)
    (folder / "versions.json").write_text(json.dumps({"format_version": 1, "command": "train"}))
    (folder / "config.toml").write_text(tomli_w.dumps({"game": "kuhn_poker", "agent": "rpg", **config}))
    rows = "".join(f"{3 * n},{n},{n / 10},{value}\n" for n, value in zip(episodes, values, strict=True))
    (folder / "metrics.csv").write_text(f"steps,episodes,seconds,{column}\n{rows}")
