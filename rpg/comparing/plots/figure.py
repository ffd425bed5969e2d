"""Curves as a figure for a paper: a panel for each game, and one legend."""

import io
import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from envs.storage import legible
from rpg.comparing.plots.curves import Curve
from rpg.viewing.output import CREATOR

# Okabe and Ito's colours and Paul Tol's, which are chosen for colour-blind readers. Markers serve in grey.
_COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#332288",
    "#882255",
    "#999933",
    "#444444",
)
_MARKERS = "os^DvP<X>p"
_DASHES = ("-", "--", ":", "-.")
_PANEL_INCHES = (3.5, 2.75)
_LEGEND_INCHES_PER_LETTER, _TITLE_INCHES_PER_LETTER = 0.065, 0.095

_STYLE = {
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "figure.constrained_layout.wspace": 0.05,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.minor.width": 0.4,
    "ytick.minor.width": 0.4,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "regret-pg",  # with no dates either, the same runs give the same bytes
}
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": CREATOR},
    "svg": {"Creator": CREATOR, "Date": None},
    "pdf": {"Creator": CREATOR, "CreationDate": None},
}
SUFFIXES = tuple(f".{name}" for name in _METADATA)


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    x_scale: str
    y_scale: str
    curves: list[Curve]


def render(drawing: Callable[[], Figure], file_format: str) -> bytes:
    data = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]):
        drawing().savefig(data, format=file_format, dpi=200, metadata=_METADATA[file_format])
    return data.getvalue()


def draw(panels: Sequence[Panel], *, title: str | None, note: str | None) -> Figure:
    """Text from the user is drawn with `parse_math=False`, so that a dollar sign stays one."""
    labels = list(dict.fromkeys(curve.label for panel in panels for curve in panel.curves))
    styles = {label: _line_style(number) for number, label in enumerate(labels)}
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    width = max(columns * _PANEL_INCHES[0], 4.6)

    wrapped = [
        textwrap.fill(legible(label), int((width - 0.8) / _LEGEND_INCHES_PER_LETTER)) for label in labels
    ]
    heading = textwrap.wrap(legible(title or ""), int(width / _TITLE_INCHES_PER_LETTER))
    entry_inches = 0.55 + _LEGEND_INCHES_PER_LETTER * max(map(len, "\n".join(wrapped).splitlines()))
    legend_rows = math.ceil(len(labels) / max(1, int(width / entry_inches)))
    text_lines = legend_rows + sum(label.count("\n") for label in wrapped) + bool(note) + len(heading)
    figure = Figure(figsize=(width, rows * _PANEL_INCHES[1] + 0.19 * text_lines + 0.1), layout="constrained")

    for place, panel in enumerate(panels, 1):
        _draw_panel(figure.add_subplot(rows, columns, place), panel, styles)
    legend = figure.legend(
        [Line2D([], [], **styles[label]) for label in labels],
        wrapped,
        loc="outside lower center",
        ncols=math.ceil(len(labels) / legend_rows),
        title=note,
        title_fontsize=7.5,
        frameon=False,
        columnspacing=1.4,
    )
    legend.get_title().set_color("#555555")
    for text in legend.get_texts():
        text.set_parse_math(False)
    if title:
        figure.suptitle("\n".join(heading), parse_math=False)
    return figure


def _line_style(number: int) -> dict[str, Any]:
    lap, place = divmod(number, len(_COLOURS))
    return {
        "color": _COLOURS[place],
        "linestyle": _DASHES[lap % len(_DASHES)],
        "linewidth": 1.25,
        "marker": _MARKERS[(place + lap) % len(_MARKERS)],
        "markersize": 4.5,
        "markeredgecolor": "white",
        "markeredgewidth": 0.4,
    }


def _draw_panel(axes: Axes, panel: Panel, styles: dict[str, dict[str, Any]]) -> None:
    # A log axis has no place for the row at 0. It is dropped, unless it is all that a curve has.
    log_x = panel.x_scale == "log" and all(curve.x[-1] > 0 for curve in panel.curves)
    axes.set_xscale("log" if log_x else "linear")
    values, lows = [], []
    for number, curve in enumerate(panel.curves):
        shown = curve.x > 0 if log_x else slice(None)
        x, style = curve.x[shown], styles[curve.label]
        if len(curve.runs) > 1:
            low, high = curve.low[shown], curve.high[shown]
            axes.fill_between(x, low, high, color=style["color"], alpha=0.16, linewidth=0)
        marked = _marked(np.log(x) if log_x else x, number / len(panel.curves))
        axes.plot(x, curve.middle[shown], markevery=marked, **style)
        values += [curve.middle[shown], curve.high[shown]]
        lows.append(curve.low[shown])
    _scale_y(axes, np.concatenate(values), np.concatenate(lows), panel.y_scale)
    axes.set_title(textwrap.fill(legible(panel.title).replace(",", ", "), 40), parse_math=False)
    axes.set_xlabel(panel.x_label)
    axes.set_ylabel(panel.y_label, parse_math=False)


def _marked(places: Any, shift: float) -> list[int]:
    """The last point and a few more, shifted from curve to curve so that markers do not pile up."""
    wanted = places[0] + (places[-1] - places[0]) * (np.arange(3) + 0.3 + shift) / 3.6
    return sorted({*np.searchsorted(places, wanted).clip(max=len(places) - 1).tolist(), len(places) - 1})


def _scale_y(axes: Axes, values: Any, lows: Any, scale: str) -> None:
    if scale == "log" and values.min() > 0 and lows.min() < values.min() / 3:  # a band may reach below 0
        axes.set_ylim(values.min() / 3, values.max() * 1.3)
        lows = lows.clip(values.min() / 3)
    values = np.concatenate([values, lows])
    if scale == "linear" or not values.any():
        if values.min() < 0:
            axes.axhline(0, color="#888888", linewidth=0.6, zorder=1)
    elif values.min() <= 0:  # a NashConv can be exactly 0, and must not vanish from the plot
        smallest = 10 ** np.floor(np.log10(np.abs(values[values != 0]).min()))
        axes.set_yscale("symlog", linthresh=smallest)
    else:
        axes.set_yscale("log")
        if 3 < values.max() / values.min() < 100:  # too few powers of ten to read a value from
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
