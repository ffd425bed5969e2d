"""A cross-play table as a picture."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from envs.storage import legible
from rpg.comparing.plots.figure import render
from rpg.runs.reporting.output import write_output
from rpg.runs.reporting.shared_names import shared_name

_CELL_INCHES, _LABEL_LETTERS, _INCHES_PER_LETTER = 0.55, 28, 0.07


def write_heat_map(path: Path, table: Mapping[str, Any]) -> None:
    write_output(path, render(lambda: draw(table), path.suffix[1:].lower()))


def draw(table: Mapping[str, Any]) -> Figure:
    """The highest rated comes first. Columns go by number, so that long names are written only once."""
    order = np.lexsort((np.negative(table["mean_returns"]), np.negative(table["ratings"])))
    returns, count = np.array(table["returns"])[np.ix_(order, order)], len(order)
    names = [legible(shared_name(table["policies"][i])) for i in order]
    labels = [textwrap.fill(f"{number}. {name}", _LABEL_LETTERS) for number, name in enumerate(names, 1)]
    lines = [label.splitlines() for label in labels]
    side = count * max(_CELL_INCHES, 0.15 * max(map(len, lines)))
    width = max(side, 1.8) + _INCHES_PER_LETTER * max(len(line) for own in lines for line in own) + 1.2
    title = textwrap.fill(legible(shared_name(table["game"])).replace(",", ", "), int(width * 9))
    figure = Figure(figsize=(width, max(side, 1.8) + 0.8 + 0.17 * title.count("\n")), layout="constrained")
    axes, reach = figure.add_subplot(), np.abs(returns).max() or 1
    is_signed = returns.min() < 0 < returns.max()
    colours: dict[str, Any] = (
        {"cmap": "RdBu", "vmin": -reach, "vmax": reach} if is_signed else {"cmap": "Blues"}
    )
    image = axes.imshow(returns, aspect="auto", **colours)
    for (row, column), value in np.ndenumerate(returns):
        is_dark = np.dot(image.to_rgba(value)[:3], (0.3, 0.6, 0.1)) < 0.5
        text = f"{value if abs(value) > 1e-9 * reach else 0:.{3 if abs(value) >= 1 else 2}g}"
        axes.text(column, row, text, ha="center", va="center", size=7, color="white" if is_dark else "black")
    axes.set_xticks(range(count), map(str, range(1, count + 1)))
    axes.set_yticks(range(count), labels, parse_math=False)
    axes.set_xlabel("Against")
    axes.grid(False)
    axes.spines[:].set_visible(False)
    figure.suptitle(title, parse_math=False)
    figure.colorbar(image, label="Return", aspect=8 * side + 6).outline.set_visible(False)
    return figure
