"""Gambit's strategic-game format (.nfg), in its payoff version and its outcome version."""

import math
from array import array

import numpy as np

from envs.arrays import Floats
from envs.files.explicit import MAX_NODES, ExplicitTree, normal_form_tree
from envs.files.gambit.tokens import Tokens, check_payoffs, read_prologue


def parse_nfg(text: str, name: str) -> ExplicitTree:
    """The turn-based tree of the game that `text` describes; `name` is the file's name in messages."""
    tokens = Tokens(text, name)
    num_players = read_prologue(tokens, "NFG", "1")
    strategies = _read_strategies(tokens, num_players)
    tokens.skip_comment()
    sizes = [len(each) for each in strategies]
    read_body = _read_outcomes if tokens.next == "{" else _read_payoffs
    by_profile = read_body(tokens, math.prod(sizes), num_players)
    # The file counts through the first player's strategies fastest, which is Fortran order.
    return normal_form_tree(strategies, by_profile.reshape((*sizes, num_players), order="F"))


def _read_strategies(tokens: Tokens, num_players: int) -> list[list[str]]:
    """Each player has a number of strategies or a list of their names."""
    start = tokens.offset
    entries = [
        [tokens.label("a strategy's name") for _ in tokens.braces("the names")]
        if tokens.next == "{"
        else tokens.count("a number of strategies")
        for _ in tokens.braces("the strategies")
    ]
    sizes = [entry if isinstance(entry, int) else len(entry) for entry in entries]
    if len(sizes) != num_players:
        message = f"strategies are listed for {len(sizes)} players, but the game has {num_players}."
        raise tokens.error(message, start)
    if 0 in sizes:
        raise tokens.error(f"player {sizes.index(0) + 1} has no strategies. Give at least one.", start)
    if sum(math.prod(sizes[:level]) for level in range(num_players + 1)) > MAX_NODES:
        raise tokens.error(f"the game has more than {MAX_NODES:,} nodes, the limit for a file.", start)
    return [[""] * entry if isinstance(entry, int) else entry for entry in entries]


def _read_payoffs(tokens: Tokens, num_profiles: int, num_players: int) -> Floats:
    start = tokens.offset
    payoffs = array("d")
    while tokens.next:
        payoffs.append(tokens.number("a payoff"))
    needed = num_profiles * num_players
    if len(payoffs) != needed:
        raise tokens.error(
            f"there are {len(payoffs):,} payoffs, but {num_players} players and {num_profiles:,} strategy "
            f"profiles need {needed:,}.{tokens.comma_hint(start)}"
        )
    return np.reshape(payoffs, (num_profiles, num_players))


def _read_outcomes(tokens: Tokens, num_profiles: int, num_players: int) -> Floats:
    outcomes = array("d", [0.0] * num_players)  # Outcome 0 pays nothing.
    for _ in tokens.braces("the outcomes"):
        start = tokens.offset
        tokens.expect("{", "{ before an outcome")
        tokens.optional_label()
        payoffs = []
        while tokens.next != "}":
            payoffs.append(tokens.number("a payoff"))
        check_payoffs(tokens, tuple(payoffs), num_players, start)
        tokens.take()
        outcomes.extend(payoffs)
    table = np.reshape(outcomes, (-1, num_players))
    chosen = []
    for _ in range(num_profiles):
        start = tokens.offset
        chosen.append(tokens.count(f"an outcome's number for each of the {num_profiles:,} strategy profiles"))
        if chosen[-1] >= len(table):
            raise tokens.error(f"there is no outcome {chosen[-1]}; the file lists {len(table) - 1}.", start)
    tokens.expect("", f"the end of the file after {num_profiles:,} strategy profiles")
    return table[chosen]
