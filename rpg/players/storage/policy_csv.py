"""A policy as a table: one row for each legal action of each infostate."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from envs.arrays import Floats
from envs.errors import InputError
from envs.files.numbers import as_distribution, finest_place
from envs.files.text import MAX_BYTES, error_at, escape_formula, quote, read_text
from envs.game import Game
from envs.storage import PathLike
from envs.tree.tree import Tree
from rpg.players.storage.action_names import action_names
from rpg.players.storage.policy_rows import COLUMNS, PolicyRow, policy_rows

_ROW_BYTES = 200  # Room for a row's numbers and further columns.


def encode_policy(game: Game, strategy: Floats) -> bytes:
    """`read_policy` gives the strategy back bit for bit."""
    tree, labels = game.tree, action_names(game)
    actions, probabilities = tree.sequence_action.tolist(), strategy.tolist()
    data = io.BytesIO()
    file = io.TextIOWrapper(data, encoding="utf-8", newline="", write_through=True)
    file.write(",".join(COLUMNS) + ",action_name\n")
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    for player, name, infostate in sorted(_entries(tree, strategy)):
        cell, own = escape_formula(name), range(*tree.first_sequence[infostate : infostate + 2])
        writer.writerows((player, cell, actions[s], probabilities[s], escape_formula(labels[s])) for s in own)
    return data.getvalue()


def _entries(tree: Tree, strategy: Floats) -> Iterator[tuple[int, str, int]]:
    """Infostates that share the game's string and are played alike are written once, as that string."""
    for (player, string), alike in tree.by_string.items():
        mixes = {
            (tree.sequence_action[own].tobytes(), strategy[own].tobytes())
            for own in map(tree.sequences, alike)
        }
        if len(mixes) == 1:
            yield player, string, alike[0]
        else:
            yield from ((player, tree.names[i], i) for i in alike)


def read_policy(path: PathLike, game: Game) -> Floats:
    """The strategy in a policy CSV. Raises `InputError` unless it is a whole policy for `game`."""
    path, tree = Path(path), game.tree
    # Whatever we can export must load again, even after it is saved as UTF-16.
    name_bytes = int(np.diff(tree.name_ends, prepend=0) @ np.diff(tree.first_sequence))
    text = read_text(path, max_bytes=max(MAX_BYTES, 2 * (name_bytes + _ROW_BYTES * tree.num_sequences)))
    table = _Table(game, str(path))
    for row in policy_rows(text, str(path)):
        table.add(row)
    return table.strategy()


class _Table:
    """Fits rows to a game's sequences."""

    def __init__(self, game: Game, name: str) -> None:
        self.game, self.tree, self.name = game, game.tree, name
        tree = game.tree
        self.sequence_of = {
            key: sequence
            for sequence, key in enumerate(
                zip(tree.sequence_infostate.tolist(), tree.sequence_action.tolist(), strict=True)
            )
        }
        # What we write wins: if the game has both =a and '=a, the cell '=a means the first.
        self.named = {key: [i] for key, i in tree.index.items()} | tree.by_string
        self.infostates_of = self.named | {
            (key[0], escape_formula(key[1])): x for key, x in self.named.items()
        }
        self.first_line = [0] * tree.num_infostates
        self.probability = [1.0] * tree.num_players + [0.0] * (tree.num_sequences - tree.num_players)
        self.written = [""] * tree.num_sequences

    def add(self, row: PolicyRow) -> None:
        """Where the game forgets, its own string stands for every past that leads to it."""
        for infostate in self.infostates_of.get((row.player, row.infostate)) or self._find_altered(row):
            self._add_at(infostate, row)

    def _add_at(self, infostate: int, row: PolicyRow) -> None:
        self.first_line[infostate] = self.first_line[infostate] or row.line
        sequence = self.sequence_of.get((infostate, row.action))
        if sequence is None:
            if row.probability > 0:  # Dense tables list illegal actions with 0.
                legal = ", ".join(map(str, self.tree.sequence_action[self.tree.sequences(infostate)][:20]))
                message = f"action {row.action} is not legal at {self._describe(infostate)}. Use {legal}."
                raise error_at(self.name, row.line, message)
        elif self.written[sequence] and self.probability[sequence] != row.probability:
            message = f"action {row.action} at {self._describe(infostate)} already has another probability."
            raise error_at(self.name, row.line, f"{message} Keep one row.")
        else:
            self.probability[sequence], self.written[sequence] = row.probability, row.written

    def strategy(self) -> Floats:
        self._check_coverage()
        for infostate, line in enumerate(self.first_line):
            own = self.tree.sequences(infostate)
            given, written = self.probability[own], self.written[own]
            distribution = as_distribution(given, written) or as_distribution(
                given, written, ties=self._coarse
            )
            if distribution is None:
                message = f"the probabilities at {self._describe(infostate)} sum to {sum(given):.10g}, not 1."
                raise error_at(self.name, line, f"{message} Correct them, or write more digits.")
            self.probability[own] = distribution
        return np.array(self.probability)

    @cached_property
    def _coarse(self) -> bool:
        """Whether the whole file was rounded to two places."""
        return finest_place(self.written) <= 2

    @cached_property
    def _by_outline(self) -> dict[tuple[int, str], list[str]]:
        found: dict[tuple[int, str], list[str]] = {}
        for player, name in self.named:
            found.setdefault((player, _outline(name)), []).append(name)
        return found

    def _find_altered(self, row: PolicyRow) -> list[int]:
        """Those of the one name that an editor or a spreadsheet can have turned into this cell."""
        players, outline, shown = self.tree.num_players, _outline(row.infostate), quote(row.infostate)
        matches = self._by_outline.get((row.player, outline), [])
        if len(matches) == 1:
            return self.named[row.player, matches[0]]
        if matches:
            first, second = map(quote, matches[:2])
            message = f"the infostate {shown} may be {first} or {second}. Write it exactly, in quotes."
        elif row.player >= players:
            message = f"{self.game.name} has no player {row.player}. Players count from 0 to {players - 1}."
        elif owners := [player for player in range(players) if (player, outline) in self._by_outline]:
            message = (
                f"the infostate {shown} is player {owners[0]}'s, not {row.player}'s. Players count from 0."
            )
        else:
            message = (
                f"the policy does not fit {self.game.name}: player {row.player} has no infostate {shown}. "
                "Check the game; `rpg export uniform` writes its infostates."
            )
        raise error_at(self.name, row.line, message)

    def _check_coverage(self) -> None:
        given = np.array(self.first_line) > 0
        if given.all():
            return
        owner, missing = self.tree.infostate_player, np.flatnonzero(~given)
        covered = np.unique(owner[given]).tolist()
        absent = [player for player in np.unique(owner).tolist() if player not in covered]
        if not covered:
            raise InputError(
                f"{self.name} has a header but no rows. Add a row for each infostate and action."
            )
        if absent:
            raise InputError(
                f"{self.name} covers only {_players(covered)}. A policy is for every player: "
                f"add the rows of {_players(absent)}."
            )
        raise InputError(
            f"{self.name} leaves out {len(missing):,} of the {len(given):,} infostates of {self.game.name}, "
            f"such as {self._describe(missing[0])}. Add their rows."
        )

    def _describe(self, infostate: int) -> str:
        return (
            f"player {self.tree.infostate_player[infostate]}'s infostate {quote(self.tree.names[infostate])}"
        )


def _players(players: list[int]) -> str:
    return f"player{'s' * (len(players) > 1)} {', '.join(map(str, players))}"


def _outline(name: str) -> str:
    """What is left of a name after any saving: not its spacing, its apostrophe or a number's zeros."""
    name = " ".join(unicodedata.normalize("NFC", name).replace("\ufeff", "").split()).lstrip("' ")
    number = re.fullmatch(r"0*([0-9]+)(?:[.,]0+)?", name)
    return number[1] if number else name
