"""The game that a checkpoint was made on."""

from envs.errors import require
from envs.game import Game, GameDefinition, GameLike, load_game


def game_of(stored: GameDefinition, given: GameLike | None) -> Game:
    """The game that a checkpoint stores. One that is given as well must be the same."""
    if given is None:
        return Game(stored)
    game = load_game(given)
    if stored.format == "object" or game.definition == stored:
        check_same(stored.name, game.name == stored.name, game)
    else:
        check_same(stored.name, Game(stored).identity == game.identity, game)
    return game


def check_same(name: str, same: bool, game: Game) -> None:
    other = f"another version of {name}" if name == game.name else game.name
    require(same, f"This policy is for {name}, not for {other}. Give a policy and a game that match.")
