"""The curve of gain against exploitability over an exploiter's weights, as a table and a picture."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from envs.errors import require
from envs.storage import write_atomically
from rpg.errors import RunFailed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = ("weight", "gain", "added_exploitability", "best_response_gain", "gap")
_TABLE, _PLOT = "curve.csv", "curve.png"

Curve = Sequence[Mapping[str, Any]]


def refuse_overwriting(folder: Path) -> None:
    for path in (folder / _TABLE, folder / _PLOT):
        require(not path.exists(), f"{path} exists, and the curve would replace it. Choose another --out.")


def save_curve(folder: Path, curve: Curve) -> dict[str, str]:
    """Returns the paths of the `table` and the `plot`."""
    from matplotlib.figure import Figure

    figure, picture = Figure(figsize=(6, 4), layout="constrained"), io.BytesIO()
    draw_curve(figure.subplots(), curve)
    figure.savefig(picture, format="png", dpi=120)
    rows = [COLUMNS, *([repr(point[column]) for column in COLUMNS] for point in curve)]
    table, plot = folder / _TABLE, folder / _PLOT
    try:
        write_atomically(table, "".join(",".join(row) + "\n" for row in rows).encode())
        write_atomically(plot, picture.getvalue())
    except OSError as error:
        raise RunFailed(f"Cannot write {folder}: {error.strerror}. Make room, then resume it.") from error
    return {"table": str(table), "plot": str(plot)}


def draw_curve(axes: "Axes", curve: Curve) -> None:
    curve = sorted(curve, key=lambda point: point["weight"])
    weights = [point["weight"] for point in curve]
    for key, label in (
        ("gain", "gain over the equilibrium"),
        ("added_exploitability", "exploitability taken on"),
    ):
        axes.plot(weights, [point[key] for point in curve], "o-", markersize=4, label=label)
    axes.axhline(curve[0]["best_response_gain"], color="gray", linestyle="--", label="best response's gain")
    if weights[0] > 0:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=weights[1])
    axes.invert_xaxis()
    axes.set(xlabel="weight", ylabel="payoff per game")
    axes.legend()
