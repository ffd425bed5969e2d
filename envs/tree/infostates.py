"""The strings that name infostates in a table."""

import pyspiel


def infostate_name(state: pyspiel.State, player: int, game_type: pyspiel.GameType) -> str:
    """OpenSpiel's information-state string. With perfect information the history says as much."""
    if game_type.provides_information_state_string:
        return str(state.information_state_string(player))
    return str(state.history_str())


def has_infostate_names(game_type: pyspiel.GameType) -> bool:
    perfect = game_type.information == pyspiel.GameType.Information.PERFECT_INFORMATION
    return bool(game_type.provides_information_state_string or perfect)
