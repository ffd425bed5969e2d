"""A metrics.csv that somebody has edited is used or refused, and never lost."""

import csv
import shutil
from pathlib import Path

import pytest

from rpg.runs.reporting.metrics import read_metrics
from rpg.viewing.origin import history

FIXTURES = Path(__file__).parents[2] / "fixtures" / "format_1"
METRICS = Path("run/metrics.csv")
RESUMES = {
    "train_qpg": ("train", "--episodes", 200),
    "solve_cfr": ("solve", "--iterations", 8),
    "meta_train": ("meta-train", "--updates", 3),
}


def edited_run(name, edit):
    shutil.rmtree("run", ignore_errors=True)
    shutil.copytree(FIXTURES / name, "run")
    table = edit(list(csv.reader(METRICS.read_text().splitlines())))
    METRICS.write_text("".join(",".join(row) + "\n" for row in table))
    return METRICS.read_bytes()


def with_cell(row, column, text):
    def edit(table):
        table[row][column] = text
        return table

    return edit


@pytest.mark.parametrize("name", RESUMES)
def test_only_the_axis_must_keep_its_name(cli, name):
    command, *budget = RESUMES[name]
    axis, *others = read_metrics(FIXTURES / name)[-1]
    before = edited_run(name, with_cell(0, 0, "x"))
    assert cli(command, "--resume", "run", *budget, "--no-progress").refused("metrics.csv", repr(axis))
    assert METRICS.read_bytes() == before
    edited_run(name, lambda table: [[axis, *(f"my {other}" for other in others)], *table[1:]])
    assert cli(command, "--resume", "run", *budget).code == 0
    assert f"my {others[0]}" in read_metrics(Path("run"))[0]


@pytest.mark.parametrize(
    "edit, words",
    [
        (with_cell(0, 1, "iterations"), "two columns"),
        (with_cell(2, 0, ""), "Line 3"),
        (with_cell(2, 0, "nan"), "Line 3"),
        (with_cell(2, 0, "-inf"), "Line 3"),
        (with_cell(2, 1, "soon"), "Line 3"),
        (lambda table: [[";".join(row)] for row in table], "commas"),
    ],
)
def test_what_cannot_be_read_is_named(cli, edit, words):
    before = edited_run("solve_cfr", edit)
    assert cli("solve", "--resume", "run", "--iterations", 8, "--no-progress").refused("metrics.csv", words)
    assert METRICS.read_bytes() == before


def test_the_order_of_columns_and_empty_rows_do_not_matter(cli):
    edited_run("train_qpg", lambda table: [row[::-1] for row in [*table, [""] * len(table[0])]])
    assert history("run", "final") == history(FIXTURES / "train_qpg", "final")


@pytest.mark.parametrize("column", [0, 1, 2])
def test_plot_and_view_survive_a_renamed_column(cli, column):
    edited_run("solve_cfr", with_cell(0, column, "x"))
    assert cli("view", "run").code == 0
    plotted = cli("plot", "run", "--out", "curve.svg")
    assert plotted.refused("nash_conv") if column == 2 else plotted.code == 0
