"""A zero-sum game as a table of the row player's payoffs, with or without labels."""

import numpy as np

from envs.arrays import Floats
from envs.files.explicit import ExplicitTree, normal_form_tree
from envs.files.matrices.cells import read_numbers
from envs.files.matrices.doubts import refuse_doubts
from envs.files.matrices.layout import find_payoffs
from envs.files.text import clean_label

_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "somme", "suma", "totale", "totaal"}


def parse_matrix(text: str, name: str, *, lenient: bool) -> ExplicitTree:
    """The turn-based tree of the game that `text` describes; `name` is the file's name in messages."""
    table = find_payoffs(text, name, lenient=lenient)
    payoffs = np.array(read_numbers(table.payoffs, name, table.delimiter))
    if not lenient:
        refuse_doubts(table, payoffs, name)
    rows, columns = (
        [clean_label(each) for each in labels] for labels in (table.row_labels, table.column_labels)
    )
    if _ends_in_totals(rows, payoffs):
        rows, payoffs = rows[:-1], payoffs[:-1]
    if _ends_in_totals(columns, payoffs.T):
        columns, payoffs = columns[:-1], payoffs[:, :-1]
    return normal_form_tree([rows, columns], np.stack([payoffs, 0.0 - payoffs], axis=-1))


def _ends_in_totals(labels: list[str], payoffs: Floats) -> bool:
    """A strategy may be called "total" too, so the numbers must also add up, to within rounding."""
    if len(labels) < 3 or labels[-1].lower().rstrip(":") not in _TOTALS:
        return False
    return np.allclose(payoffs[:-1].sum(axis=0), payoffs[-1], rtol=0, atol=0.01 * np.abs(payoffs).max())
