"""OpenSpiel copies a state written in Python by deep-copying its attributes.

It would copy a game or a state among them by the game's name, which fails or loses the game's attributes.
"""

import pyspiel


def allow_copying(held: object) -> None:
    """Of a game, and of the games and states that its states hold. A game is shared, and not copied."""
    kind = type(held)
    if kind.__module__.partition(".")[0] in ("pyspiel", "envs") or hasattr(kind, "__deepcopy__"):
        return
    if isinstance(held, pyspiel.Game):
        kind.__deepcopy__ = lambda game, memo: game  # type: ignore[attr-defined]
        allow_copying(held.new_initial_state())
    elif isinstance(held, pyspiel.State):
        kind.__deepcopy__ = lambda state, memo: state.clone()  # type: ignore[attr-defined]
        for part in (held.get_game(), *vars(held).values()):
            allow_copying(part)
