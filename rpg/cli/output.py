"""A command's result on stdout: one JSON object, or a few lines for a person."""

import json
import os
import shlex
import shutil
import sys
from collections.abc import Callable, Mapping
from typing import Any

from rpg.runs.reporting.progress import notify

_LABELS = {
    "nash_conv": "NashConv",
    "nash_conv_estimate": "NashConv is about",
    "nash_conv_lower_bound": "NashConv is at least",
    "exploitability_lower_bound": "exploitability is at least",
    "river_gain": "gain on the river alone",
    "gains": "best-response gains",
    "values": "values in self-play",
    "self_play_return": "their mean",
    "returns": "returns by seat",
    "return_vs_uniform": "return against uniform",
    "best_response_return": "the best response's return",
}
_NAMED = {"return_vs_cfr": "against", "return_vs_opponent": "opponent"}  # the key that names the other side
_BY_SEAT = ("gains", "values", "returns", "responder_values")
_JSON_ONLY = ("settings", "nash_conv_current", "nash_conv_average")


def show(result: Mapping[str, Any], *, against: str | None = None) -> None:
    """`against` names the other side of the result's `return`."""
    shown = {key: x for key, x in result.items() if x is not None and key not in _JSON_ONLY}
    others = {key: shown.pop(other) for key, other in _NAMED.items() if {key, other} <= shown.keys()}
    others |= {"return": against} if against else {}
    labels = _LABELS | {key: f"return against {other}" for key, other in others.items()}
    lines = {
        labels.get(key, key.replace("_", " ")): _figure(shown, key)
        for key in shown
        if not key.endswith(("_mbb", "ci95"))
    }
    width = max(map(len, lines))
    for label, value in lines.items():
        print(f"{label:<{width}}  {value}")


def show_recall(result: Mapping[str, Any]) -> None:
    """Under a table, what `show` would say of a game whose players forget."""
    if "imperfect_recall" in result:
        print(f"{result['game']} has imperfect recall: {result['imperfect_recall']}.")


def call(command: Callable[..., Any], flags: dict[str, Any], as_text: Callable = show) -> Any:
    """Call a command's function, and print its result: as JSON with --json, or else by `as_text`."""
    write = _show_json if flags.pop("json", False) else as_text
    write(result := command(**flags))
    return result


def call_run(command: Callable[..., Any], flags: dict[str, Any], as_text: Callable = show) -> None:
    """`call` a command that writes a run, and say how to see its curves."""
    result = call(command, flags, as_text)
    if flags.get("progress", True):
        notify(f"See the curves with: {_beside_us('tensorboard')} --logdir {shlex.quote(str(result['run']))}")


def _beside_us(program: str) -> str:
    """The program's name, or its path if the environment that holds it is not activated."""
    path = os.path.join(os.path.dirname(sys.executable), program)
    if shutil.which(program) or not os.path.exists(path):
        return program
    return shlex.quote(min(os.path.relpath(path), path, key=len))


def _show_json(result: Mapping[str, Any]) -> None:
    """JSON has no arrays or paths, and NaN and infinity become null."""
    written = json.dumps(result, default=lambda x: x.tolist() if hasattr(x, "tolist") else str(x))
    print(json.dumps(json.loads(written, parse_constant=lambda _: None)))


def _figure(result: Mapping[str, Any], key: str) -> str:
    """With its interval if it was sampled, and in mbb/g too if the game has blinds."""
    owns_ci95 = key == ("return" if "return" in result else "nash_conv_lower_bound")
    interval = "ci95" if owns_ci95 else f"{key}_ci95"

    def amount(unit: str, seat: int | None) -> str:
        value, margin = result[key + unit], result.get(interval + unit)
        if seat is not None:
            value, margin = value[seat], margin and margin[seat]
        return _text(value) + (f" ± {margin:.2g}" if margin else "")

    def in_units(seat: int | None) -> str:
        return amount("", seat) + (f" chips ({amount('_mbb', seat)} mbb/g)" if f"{key}_mbb" in result else "")

    if key in _BY_SEAT:
        return ", ".join(f"seat {i}: {in_units(i)}" for i, x in enumerate(result[key]) if x is not None)
    return in_units(None) + (", a 95% interval" if result.get(interval) else "")


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"{value:,}" if type(value) is int else str(value)
