"""A table on stdout, in plain aligned text that never cuts a cell short."""

from collections.abc import Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]], *, labels: int) -> None:
    """The first `labels` columns are text, and the rest are figures."""
    table = Table(box=None, pad_edge=False)
    for number, title in enumerate(header):
        table.add_column(Text(title), justify="left" if number < labels else "right")
    for row in rows:
        table.add_row(*map(Text, row))  # Text, so that a name in brackets is not read as markup
    Console(width=10_000).print(table)
