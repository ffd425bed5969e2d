"""The game that a checkpoint was made on."""

from envs.catalog.code import references, trust
from envs.catalog.definition import OBJECT_MARK, GameDefinition
from envs.catalog.identity import same_rules
from envs.errors import require
from envs.game import Game, GameLike, load_game


def game_of(stored: GameDefinition, given: GameLike | None) -> Game:
    """The game that a checkpoint stores. One that is given as well must be the same."""
    if stored.code and (given is None or references.is_reference(given)):
        game = load_game(trust.reopen(stored.code, "game", given))
    else:
        game = Game(stored) if given is None else load_game(given)
        if game.maker and stored.code and trust.is_same(stored.code, game.maker):
            trust.reopen(stored.code, "game", game.maker)  # says so if the code has changed
    if stored.rules:
        same = same_rules(stored.rules, game.rules)
    elif stored.rules is None and not stored.text and stored.name == _as_in_format_1(game):
        same = True  # that format knew such a game by its string alone
    else:
        same = given is None or (stored.format != "object" and Game(stored).is_same(game))
    check_same(stored.name, same, game)
    return game


def check_same(name: str, same: bool, game: Game) -> None:
    changed = (
        f"The rules of {name} have changed since this policy was made, or this is another version of it."
    )
    other = f"This policy is for {name}, not for {game.name}."
    require(same, f"{changed if name == game.name else other} Give a policy and a game that match.")


def _as_in_format_1(game: Game) -> str | None:
    if game.maker:
        return str(game.original).removesuffix("()")
    return None if game.definition.text else game.name.removesuffix(OBJECT_MARK)
