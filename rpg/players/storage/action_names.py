"""What a game calls each action. The tree holds only ids, so this asks one state of each infostate."""

from envs.game import Game
from envs.interop.turns import infostate_states
from envs.tree.spiel.quirks import action_name


def action_names(game: Game) -> list[str]:
    """[S] the name of each sequence's action; "" at the empty sequences."""
    names = [""] * game.tree.num_sequences
    for infostate, state in infostate_states(game):
        player = state.current_player()
        names[game.tree.sequences(infostate)] = [action_name(state, player, a) for a in state.legal_actions()]
    return names
