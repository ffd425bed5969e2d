"""Hold'em's grid of hands: what a policy does with each before the board, or a solution on the river."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import Any

import numpy as np
import pyspiel

from envs.arrays import Floats, Integers
from envs.game import Game
from envs.native.poker.cards import RANKS, SUITS, parse_cards
from rpg.players.on_forms.ask_states import states_after
from rpg.players.policy import Policy, checked_mixes
from rpg.river import Solution
from rpg.viewing.displays.display import Display
from rpg.viewing.displays.poker import Holdem

MOST_DECISIONS = 40  # the earliest ones: a no-limit game can have millions
_MOST_RIVER_DECISIONS = 200
_MOST_ACTIONS = 12  # a cell has a colour for each

Line = tuple[int, ...]  # the players' actions


def starting_hands(display: Display | None, policies: Sequence[Policy]) -> dict[str, Any] | None:
    """None unless the game deals two hole cards, and offers a few actions before any board.

    Cells go row by row from the highest rank, with the suited hands above the diagonal. For each policy, a
    cell's `mix` is that of its hands, weighted by how often the player's own earlier actions bring each here,
    and its `reach` is the mean of those weights.
    """
    game = policies[0].game
    if not isinstance(display, Holdem) or display.hole_cards != 2 or display.fixed_board:
        return None
    if game.num_actions > _MOST_ACTIONS or _state(game, ()).current_player() < 0:
        return None
    ranks, suits = display.ranks, display.suits
    hands = list(combinations(range(ranks * suits), 2))
    members = _members(np.array(hands), ranks, suits)

    mixes: dict[Line, Floats] = {}  # [policies, hands, actions]
    found = []
    for line, state in islice(_decisions(game), MOST_DECISIONS):
        player, legal = state.current_player(), state.legal_actions()
        states = states_after(game, [[*_deal(game, player, hand), *line] for hand in hands])
        mixes[line] = np.array([checked_mixes(policy, states) for policy in policies])
        reach = np.ones((len(policies), len(hands)))
        for turn, move in enumerate(state.full_history()[2 * game.num_players :]):
            if move.player == player:
                reach *= mixes[line[:turn]][..., move.action]
        found.append(
            {
                "player": player,
                "moves": display.moves(state, player),
                "actions": [display.action(state, action) for action in legal],
                "policies": [
                    _by_cell(members, *each) for each in zip(reach, mixes[line][..., legal], strict=True)
                ],
            }
        )
    return {"ranks": RANKS[:ranks][::-1], "hands": members.sum(axis=1).tolist(), "decisions": found}


def river_hands(solution: Solution) -> dict[str, Any]:
    """The same grid for a solved river. A cell's `value` is its hands' at the start of the river."""
    members = _members(
        np.array([sorted(parse_cards(hand)) for hand in solution.hands]), len(RANKS), len(SUITS)
    )
    found = []
    for history in islice(solution.strategies, _MOST_RIVER_DECISIONS):
        player = len(history) % 2
        reach = solution.range_after(*history) / solution.ranges[player].max()
        weights = members * reach * np.isfinite(values := solution.hand_values[player])
        totals = weights @ np.nan_to_num(values)
        value = [
            round(x / weight, 2) if weight else None
            for x, weight in zip(totals, weights.sum(axis=1), strict=True)
        ]
        found.append(
            {
                "player": player,
                "moves": [(turn % 2, action) for turn, action in enumerate(history)],
                "actions": [action.capitalize() for action in solution.actions[history]],
                "policies": [_by_cell(members, reach, solution.strategies[history]) | {"value": value}],
            }
        )
    return {"title": "Hands", "ranks": RANKS[::-1], "hands": members.sum(axis=1).tolist(), "decisions": found}


def _members(hands: Integers, ranks: int, suits: int) -> Floats:
    """[cells, hands] from each hand's two cards, the lower first."""
    low, high = ranks - 1 - hands.T // suits
    cells = np.where(hands[:, 0] % suits == hands[:, 1] % suits, high * ranks + low, low * ranks + high)
    members: Floats = (cells == np.arange(ranks**2)[:, None]).astype(float)
    return members


def _by_cell(members: Floats, reach: Floats, mixes: Floats) -> dict[str, Any]:
    total = members @ reach
    mix = (members * reach) @ mixes / np.where(total > 0, total, 1)[:, None]
    share = total / members.sum(axis=1).clip(1)
    return {
        "reach": [float(f"{x:.4g}") for x in share],
        "mix": [[float(f"{x:.4g}") for x in row] for row in mix],
    }


def _decisions(game: Game) -> Iterator[tuple[Line, pyspiel.State]]:
    """The shortest lines first."""
    lines: list[Line] = [()]
    for line in lines:
        state = _state(game, line)
        if state.current_player() >= 0:
            yield line, state
            lines += [(*line, action) for action in state.legal_actions()]


def _state(game: Game, line: Line) -> pyspiel.State:
    return states_after(game, [[*range(2 * game.num_players), *line]])[0]


def _deal(game: Game, player: int, hand: tuple[int, int]) -> list[int]:
    """The others get any cards, since the policy cannot see them."""
    others = [card for card in range(2 * game.num_players) if card not in hand][: 2 * game.num_players - 2]
    return [*others[: 2 * player], *hand, *others[2 * player :]]
