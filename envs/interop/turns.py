"""Moving between a simultaneous game's states, those of its turn-based form, and the compiled tree."""

from collections.abc import Iterator
from itertools import islice

import pyspiel

from envs.errors import require
from envs.game import Game
from envs.tree.states import representatives


def turn_based_state(game: Game, state: pyspiel.State, player: int | None = None) -> pyspiel.State:
    """The state of `game.spiel` at which the player decides. `state` may be of the simultaneous game."""
    require(not state.is_terminal(), "The game is over at this state, so there is nothing to decide.")
    require(not state.is_chance_node(), "Chance moves at this state. Apply one of its outcomes first.")
    if state.get_game().get_type().dynamics != pyspiel.GameType.Dynamics.SIMULTANEOUS:
        require(player in (None, state.current_player()), f"It is not player {player}'s turn at this state.")
        return state
    if player is None:
        require(not state.is_simultaneous_node(), "Players move at once at this state. Say which player.")
        player = state.current_player()
    require(state.legal_actions(player), f"Player {player} has no move at this state.")
    turn = _replayed(game, state)
    while turn.current_player() != player:  # earlier seats' moves stay hidden, so any will do
        turn.apply_action(turn.legal_actions()[0])
    return turn


def _replayed(game: Game, state: pyspiel.State) -> pyspiel.State:
    """A joint move has an entry for each player, but one who had no legal action gets no turn."""
    turn = game.spiel.new_initial_state()
    # A joint move that was given as one number is listed once more, as that number.
    moves = (move for move in state.full_history() if move.player != pyspiel.PlayerId.SIMULTANEOUS)
    for first in moves:
        inner, made = turn.simultaneous_game_state(), [first]
        if inner.is_simultaneous_node():
            joint = first, *islice(moves, game.num_players - 1)
            made = [move for move in joint if inner.legal_actions(move.player)]
        for move in made:
            turn.apply_action(move.action)
    return turn


def simultaneous_state(game: Game, turn: pyspiel.State) -> pyspiel.State:
    """The state of `game.original` that a turn-based state stands for, less any moves not yet shown."""
    return (turn if game.spiel is game.original else turn.simultaneous_game_state()).clone()


def infostate_states(game: Game) -> Iterator[tuple[int, pyspiel.State]]:
    """Each infostate of the tree, with one state in it."""
    return representatives(game.spiel, game.tree)
