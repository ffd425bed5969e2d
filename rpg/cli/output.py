"""A command's result on stdout: one JSON object, or a few lines for a person."""

import json
import math
import os
import shlex
import shutil
import sys
from collections.abc import Mapping
from typing import Any

from rpg.runs.progress import notify

_NAMED = {"return_vs_cfr": "against", "return_vs_opponent": "opponent"}  # the key that names the other side
_LABELS = {
    "nash_conv": "NashConv",
    "nash_conv_lower_bound": "NashConv is at least",
    "ci95": "95% interval ±",
    "return_vs_opponent_ci95": "its 95% interval ±",
    "best_response_return": "the best response's return",
}


def show(result: Mapping[str, Any], *, as_json: bool) -> None:
    if as_json:
        print(json.dumps(_plain(result)))
        return
    shown = {key: x for key, x in result.items() if x is not None and key != "settings"}
    named = {key: f"return against {shown.pop(other)}" for key, other in _NAMED.items() if other in shown}
    lines = {
        (_LABELS | named).get(key, key.replace("_", " ")): _text(x) + _in_mbb(shown.get(f"{key}_mbb"))
        for key, x in shown.items()
        if not key.endswith("_mbb")
    }
    width = max(map(len, lines))
    for label, value in lines.items():
        print(f"{label:<{width}}  {value}")


def show_recall(result: Mapping[str, Any]) -> None:
    """Under a table, what `show` would say of a game whose players forget."""
    if "imperfect_recall" in result:
        print(f"{result['game']} has imperfect recall: {result['imperfect_recall']}.")


def point_to_tensorboard(run: object) -> None:
    notify(f"See the curves with: {_beside_us('tensorboard')} --logdir {shlex.quote(str(run))}")


def _beside_us(program: str) -> str:
    """The program's name, or its path if the environment that holds it is not activated."""

    path = os.path.join(os.path.dirname(sys.executable), program)
    if shutil.which(program) or not os.path.exists(path):
        return program
    return shlex.quote(min(os.path.relpath(path), path, key=len))


def _plain(value: Any) -> Any:
    """JSON has no NaN, arrays or paths."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def _in_mbb(value: Any) -> str:
    return "" if value is None else f" chips ({_text(value)} mbb/g)"


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"{value:,}" if type(value) is int else str(value)
