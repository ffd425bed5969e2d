"""A table's rows as Markdown, LaTeX or CSV. Users' names stay text in each."""

import csv
import io
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from tabulate import tabulate

from envs.files.text import escape_formula
from envs.storage import legible

Rows = Sequence[Mapping[str, Any]]

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[*"},  # at the start of a row, they would belong to the \\ before
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def as_markdown(rows: Rows) -> str:
    def escape(text: str) -> str:
        return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)

    return _laid_out(rows, "pipe", escape, lambda cell, is_best: f"**{cell}**" if is_best else cell, "±")


def as_latex(rows: Rows) -> str:
    """It needs no package."""

    def escape(text: str) -> str:
        return text.translate(str.maketrans(_LATEX))

    def figure(cell: str, is_best: bool) -> str:
        cell = re.sub(r"e([+-]\d+)", lambda power: rf" \times 10^{{{int(power[1])}}}", cell)
        return rf"$\mathbf{{{cell}}}$" if is_best else f"${cell}$"

    return _laid_out(rows, "latex_raw", escape, figure, r"\pm")


def as_csv(rows: Rows) -> str:
    columns = ("game", "agent", "metric", "seeds", "mean", "low", "high", "best")
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        cells = (row[column] for column in columns)
        writer.writerow(escape_formula(cell) if isinstance(cell, str) else cell for cell in cells)
    return legible(text.getvalue()).removesuffix("\n")


FORMATS = {"markdown": as_markdown, "latex": as_latex, "csv": as_csv}


def _laid_out(
    rows: Rows, style: str, escape: Callable[[str], str], figure: Callable[[str, bool], str], plus_minus: str
) -> str:
    """An agent in each line, and a game in each column."""

    def text(name: str) -> str:
        return escape(" ".join(legible(name).split()))

    titles = {row["game"]: f"{row['game']} ({row['title']})" for row in rows}
    cells = {(row["agent"], row["game"]): figure(_rounded(row, plus_minus), row["best"]) for row in rows}
    lines = []
    for agent in dict.fromkeys(row["agent"] for row in rows):
        counts = sorted({row["seeds"] for row in rows if row["agent"] == agent})
        seeds = f"{counts[0]} to {counts[-1]}" if counts[1:] else str(counts[0])
        lines.append([text(agent), seeds, *(cells.get((agent, game), "") for game in titles)])
    header = ["Agent", "Seeds", *map(text, titles.values())]
    aligned = ["left"] + ["right"] * (len(header) - 1)
    return tabulate(lines, header, style, disable_numparse=True, colalign=aligned)


def _rounded(row: Mapping[str, Any], plus_minus: str) -> str:
    """The interval's half-width has two digits, and the mean as many places."""
    mean = row["mean"]
    if not (half := row["high"] is not None and row["high"] - mean):
        return f"{mean:.3g}"
    places = 1 - math.floor(math.log10(half))
    if places > 7:
        return f"{mean:.3g} {plus_minus} {half:.2g}"
    return f"{mean:z.{max(places, 0)}f} {plus_minus} {half:.{max(places, 0)}f}"
