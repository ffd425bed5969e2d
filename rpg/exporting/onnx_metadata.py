"""What a model says of its input and its actions, so that a program can use it without this package."""

import json
from collections import defaultdict
from typing import Any

from envs.game import Game
from envs.inputs.encoding import Encoding, ScaledTensor, Seated
from envs.inputs.history import History
from envs.interop.tour import every_state, is_small, random_states
from envs.sampling.survey import is_environment
from envs.tree.spiel.quirks import action_name
from rpg.runs.reporting.shared_names import shared_name

_STATES_NAMED = 5_000


def describe(game: Game, encoding: Encoding) -> dict[str, str]:
    """Scaling is done inside the graph. Any other encoding is the caller's to make."""
    plain = isinstance(encoding, ScaledTensor)
    described = {
        "game": shared_name(game.name),
        "input": "game.features" if plain else "policy.encoding",
        "features": game.features.source if plain else encoding.name,
        "seat_columns": str(game.features.seat_columns if plain else _seat_columns(game, encoding)),
    }
    if not plain:
        described["encoding"] = json.dumps(encoding.record)
    if not is_environment(game):
        return described | {"action_names": json.dumps(_action_names(game))}
    host = game.spiel.host
    actions = [[seat.actions[number] for number in range(seat.actions.count)] for seat in host.seats]
    return described | {
        "seat_columns": str(len(host.seats)),
        "agents": json.dumps(list(host.seat_of), default=_plain),
        "actions": json.dumps(actions, default=_plain),
        "action_names": json.dumps([[f"action {action}" for action in own] for own in actions]),
    }


def _seat_columns(game: Game, encoding: Encoding) -> int:
    if isinstance(encoding, History):
        return _seat_columns(game, encoding.present)
    if isinstance(encoding, ScaledTensor):
        return game.features.seat_columns - encoding.omitted
    return game.num_players if isinstance(encoding, Seated) else 0


def _action_names(game: Game) -> list[list[str | None]]:
    """[players, actions], None where play showed no name or several. Only a state can name an action."""
    names: dict[tuple[int, int], set[str]] = defaultdict(set)
    for state in every_state(game) if is_small(game) else random_states(game, _STATES_NAMED):
        player = state.current_player()
        for action in () if state.is_terminal() else state.legal_actions():
            if len(names[player, action]) < 2:
                names[player, action].add(action_name(state, player, action))
    only = {key: found.pop() for key, found in names.items() if len(found) == 1}
    return [
        [only.get((seat, action)) for action in range(game.num_actions)] for seat in range(game.num_players)
    ]


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
