"""Solvers as opponents, such as `cfr:500`."""

import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from agents.solvers.form_cfr import FORM_SOLVERS, FormCFR
from agents.solvers.registry import SOLVERS, make_solver
from agents.solvers.solver import SolverSettings, final_strategy
from envs.arrays import Singles
from envs.forms.form import Form
from envs.game import Game
from envs.tree import cache
from rpg.players.native_table import NativeTable
from rpg.players.policy import Policy, TablePolicy
from rpg.players.solved.effort import current_effort, iterate_bot

__all__ = ["SOLVERS", "solved_bot"]

BOT_VERSION = 1  # raise it whenever a solver would give another table


def solved_bot(game: Game, solver: str, iterations: int) -> Policy:
    """A solver's answer at its default settings. On a native form it can take minutes, so it is cached."""
    form = game.native_form
    if form is None or solver not in FORM_SOLVERS:
        on_tree = make_solver(solver, game.tree, SolverSettings())
        iterate_bot(solver, iterations, on_tree.iterate)
        return TablePolicy(game, final_strategy(on_tree))
    key = f"bot {BOT_VERSION} {solver}:{iterations} {form.layout} {game.identity}"
    path = cache.cache_path(key, ".bot")
    table = _load(path, key, form)
    if table is None:
        running = FormCFR(solver, form, SolverSettings(threads=current_effort()[0]))
        iterate_bot(solver, iterations, running.iterate, slow=True)
        table = running.average()
        del running  # its regrets make room for the copy below
        cache.store(path, b"".join([table.data, _checksum(key, table)]))
    return NativeTable(game, table)


def _load(path: Path, key: str, form: Form) -> Singles | None:
    """The file is the table and then its checksum. Any fault in it is a miss."""
    with suppress(OSError):
        if path.stat().st_size == 4 * (form.first_slot[-1] + 1):
            stored = np.fromfile(path, np.float32)
            if stored[-1:].tobytes() == _checksum(key, stored[:-1]):
                return stored[:-1]
    return None


def _checksum(key: str, table: Singles) -> bytes:
    return zlib.crc32(table.data, zlib.crc32(key.encode())).to_bytes(4)
